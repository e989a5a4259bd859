//! ICANN's registry interface, as feeds and sources are told of it and call it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use chrono::NaiveDate;
use serde::Deserialize;
use ureq::http::StatusCode;

use super::web::{Base, Method, Reply, Request};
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

/// Tells logins apart: the server, the user, the password's file and the certificate's.
pub(super) type LoginKey = (String, String, PathBuf, Option<[PathBuf; 2]>);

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

    pub(super) fn login_key(&self) -> LoginKey {
        (self.server(), self.user.clone(), self.password_file.clone(), self.base.identity.clone())
    }

    /// Fails if they cannot be used. It calls nobody.
    pub(super) fn read_credentials(&self) -> Result<()> {
        Secret::read(&self.password_file)?;
        self.base.client_certificate().map(drop)
    }

    /// The status of the answer to whether anything of today was sent to `path`.
    pub(super) fn head(&self, path: &str, tld: &DomainName, pause: &Path) -> Result<u16> {
        keep_pause(pause)?;
        let today = Timestamp::now().utc().date_naive();
        Ok(self.call(Request::Head, &format!("info/{path}/{tld}/{today}"))?.status.as_u16())
    }

    /// What was sent to `path` about a day, or None if nothing was yet. It tries once, and keeps to
    /// the `pause` of [`send`](Self::send) without changing it.
    pub fn get(
        &self,
        path: &str,
        tld: &DomainName,
        day: NaiveDate,
        pause: &Path,
    ) -> Result<Option<Vec<u8>>> {
        keep_pause(pause)?;
        let reply = self.call(Request::Get, &format!("info/{path}/{tld}/{day}"))?;
        // With an error page, it is the request itself that is not known.
        if reply.status == StatusCode::NOT_FOUND && reply.body.trim_ascii().is_empty() {
            return Ok(None);
        }
        self.base.document(reply).map(Some)
    }

    fn call(&self, request: Request, path: &str) -> Result<Reply> {
        self.base.call(request, path, &self.user, &Secret::read(&self.password_file)?)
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
        keep_pause(pause)?;
        let sent = retry::with_back_off(retries, what, || {
            self.base.document(self.call(Request::Send(method, xml), path)?)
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

/// Fails while the file says that the interface has asked to be left alone.
fn keep_pause(pause: &Path) -> Result<()> {
    let until = text::read(pause).ok().and_then(|text| Timestamp::from_text(&text));
    let now = Timestamp::now();
    // No pause is longer than a day, whatever the clock did meanwhile.
    if let Some(until) =
        until.filter(|until| (1..=86_400).contains(&(until.seconds() - now.seconds())))
    {
        return Err(temporary(format!("its interface has asked not to be called before {until}")));
    }
    Ok(())
}
