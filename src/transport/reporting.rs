//! ICANN's registry interface, as feeds and sources are told of it and call it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use serde::Deserialize;

use super::web::{Base, Method};
use crate::model::{DomainName, Timestamp, TldTemplate, Value};
use crate::support::durable::{self, Access};
use crate::support::error::temporary;
use crate::support::retry::{self, RetryAfter};
use crate::support::secret::Secret;
use crate::support::text;

/// The `report_` settings, to be flattened into a section.
#[derive(Clone, Default, Deserialize)]
pub struct ReportOptions {
    report_url: Option<String>,
    report_user: Option<String>,
    report_password_file: Option<PathBuf>,
    report_certificate: Option<PathBuf>,
    report_key: Option<PathBuf>,
}

/// Where one TLD's reports go, and with which login.
#[derive(Clone)]
pub struct Reporting {
    base: Base,
    user: String,
    password_file: PathBuf,
}

impl ReportOptions {
    /// None if they ask for no reports. Relative paths start at `folder`.
    pub fn resolve(
        &self,
        tld: &DomainName,
        folder: &Path,
        timeout: Duration,
    ) -> Result<Option<Reporting>> {
        let path = |file: &PathBuf| folder.join(file.for_tld(tld));
        let identity = match (&self.report_certificate, &self.report_key) {
            (None, None) => None,
            (Some(chain), Some(key)) if self.report_url.is_some() => Some([path(chain), path(key)]),
            _ => bail!("report_certificate and report_key go together, and need report_url"),
        };
        match (&self.report_url, &self.report_password_file) {
            (None, None) => Ok(None),
            (Some(url), Some(file)) => Ok(Some(Reporting {
                base: Base::parse(&url.for_tld(tld), timeout, identity).context("report_url")?,
                user: self.report_user.as_ref().map_or(format!("{tld}_ry"), |it| it.for_tld(tld)),
                password_file: path(file),
            })),
            _ => bail!("reports need both report_url and report_password_file"),
        }
    }
}

impl Reporting {
    /// Its scheme, host and port.
    pub fn server(&self) -> String {
        self.base.server()
    }

    /// Reads the credentials, and calls nobody.
    pub fn check(&self) -> Result<String> {
        Secret::read(&self.password_file)?;
        self.base.client_certificate()?;
        Ok(format!("the password is there. {} was not asked", self.server()))
    }

    /// Gives the reply. A failure that may pass is tried again, up to `retries` times. The file
    /// `pause` keeps until when the interface has asked to be left alone, for later runs.
    pub fn send(
        &self,
        method: Method,
        path: &str,
        xml: &str,
        retries: u32,
        what: &str,
        pause: &Path,
    ) -> Result<Vec<u8>> {
        let until = text::read(pause).ok().and_then(|text| Timestamp::from_text(&text));
        let now = Timestamp::now();
        // No pause is longer than a day, whatever the clock did meanwhile.
        if let Some(until) =
            until.filter(|until| (1..=86_400).contains(&(until.seconds() - now.seconds())))
        {
            return Err(temporary(format!(
                "its interface has asked not to be called before {until}"
            )));
        }
        let sent = retry::with_back_off(retries, what, || {
            self.base.send_xml(method, path, &self.user, &Secret::read(&self.password_file)?, xml)
        });
        match sent.as_ref().err().and_then(|error| error.downcast_ref()) {
            Some(RetryAfter(wait)) => {
                let until = Timestamp::from(Timestamp::now().utc() + *wait);
                durable::write(pause, until.exact().as_bytes(), Access::Owner)?;
            }
            None => durable::remove(pause)?,
        }
        sent
    }
}
