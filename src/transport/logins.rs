//! Testing the logins to ICANN's interface, with as few requests as will do.

use std::collections::HashMap;
use std::path::Path;

use anyhow::Result;

use super::reporting::{LoginKey, Reporting};
use crate::model::DomainName;
use crate::support::error::{Class, SharedError};

/// What has come of a login that was not refused, in words.
#[derive(Clone)]
pub enum Login {
    Accepted(String),
    /// The interface is down, or does not know the request.
    Untested(String),
}

/// The logins that one `check` has tried. Each costs one request, and a server that is down only one.
#[derive(Default)]
pub struct LoginTests {
    tried: HashMap<LoginKey, Result<Login, SharedError>>,
    /// Why each server that was down or busy was so.
    down: HashMap<String, Login>,
}

impl LoginTests {
    /// Asks whether ICANN has a document of today at `path`, which changes nothing. It fails if the
    /// credentials cannot be read, or are refused. `pause` is as for [`Reporting::send`].
    pub fn test(
        &mut self,
        reporting: &Reporting,
        path: &str,
        tld: &DomainName,
        pause: &Path,
    ) -> Result<Login> {
        reporting.read_credentials()?;
        let server = reporting.server();
        if let Some(known) = self.tried.get(&reporting.login_key()) {
            return Ok(known.clone()?);
        }
        if let Some(down) = self.down.get(&server) {
            return Ok(down.clone());
        }
        let untested = |why: String| Login::Untested(format!("the login was not tested: {why}"));
        let outcome = match reporting.head(path, tld, pause) {
            Ok(200..300 | 404) => Ok(Login::Accepted(format!("{server} takes the login"))),
            Ok(status) => Ok(untested(format!("{server} answers {status}"))),
            Err(error) if Class::of(&error) == Class::Temporary => {
                let down = untested(format!("{error:#}"));
                self.down.insert(server, down.clone());
                Ok(down)
            }
            Err(error) => Err(SharedError::from(error)),
        };
        self.tried.insert(reporting.login_key(), outcome.clone());
        Ok(outcome?)
    }
}
