//! A passphrase or password, which no log can show.

use std::fmt;
use std::path::Path;

use anyhow::Result;

use super::{error::usage, text};

/// The environment variables that can hold a secret.
pub const PASSPHRASE_VARIABLE: &str = "NOONDAY_PASSPHRASE";
pub const SSH_PASSPHRASE_VARIABLE: &str = "NOONDAY_SSH_PASSPHRASE";
pub const DATABASE_PASSWORD_VARIABLE: &str = "NOONDAY_DATABASE_PASSWORD";

#[derive(Clone)]
pub struct Secret(String);

impl Secret {
    /// The first line of `file`, as GnuPG reads it; with no file, the environment's `variable`.
    pub fn load(file: Option<&Path>, variable: &str) -> Result<Option<Secret>> {
        let Some(file) = file else {
            return Ok(std::env::var(variable).ok().map(Secret));
        };
        let text = text::read(file).map_err(usage)?;
        Ok(Some(Secret(text.lines().next().unwrap_or_default().to_owned())))
    }

    pub fn reveal(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<secret>")
    }
}
