//! A passphrase or password, which no log can show.

use std::fmt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;

use super::{error::usage, text};

/// The environment variables that can hold a secret.
pub const PASSPHRASE_VARIABLE: &str = "NOONDAY_PASSPHRASE";
pub const SSH_PASSPHRASE_VARIABLE: &str = "NOONDAY_SSH_PASSPHRASE";
pub const DATABASE_PASSWORD_VARIABLE: &str = "NOONDAY_DATABASE_PASSWORD";
/// An access key, its secret and a session token.
pub const AWS_VARIABLES: [&str; 3] =
    ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"];

static ARE_AWS_VARIABLES_OURS: AtomicBool = AtomicBool::new(false);

/// Notes that the key in the [`AWS_VARIABLES`] opens one of our buckets. Until then it may be there
/// for the operator's own commands.
pub fn claim_aws_variables() {
    ARE_AWS_VARIABLES_OURS.store(true, Ordering::Relaxed);
}

/// The variables that no command of the operator's may inherit.
pub fn withheld_variables() -> Vec<&'static str> {
    let mut names = vec![
        PASSPHRASE_VARIABLE,
        SSH_PASSPHRASE_VARIABLE,
        DATABASE_PASSWORD_VARIABLE,
        "PGPASSWORD",
    ];
    if ARE_AWS_VARIABLES_OURS.load(Ordering::Relaxed) {
        names.extend(AWS_VARIABLES);
    }
    names
}

/// A password or passphrase. It is never displayed or logged.
#[derive(Clone)]
pub struct Secret(String);

impl Secret {
    /// The first line of `file`, as GnuPG reads it.
    pub fn read(file: &Path) -> Result<Secret> {
        let text = text::read(file).map_err(usage)?;
        let line = text.lines().next().unwrap_or_default();
        if line != line.trim() {
            tracing::warn!(
                "the secret in {} begins or ends with white space, which is taken as part of it",
                file.display()
            );
        }
        Ok(Secret(line.to_owned()))
    }

    /// From `file`, or with none from the environment's `variable`.
    pub fn load(file: Option<&Path>, variable: &str) -> Result<Option<Secret>> {
        file.map_or_else(
            || Ok(std::env::var(variable).ok().map(Secret)),
            |file| Self::read(file).map(Some),
        )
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
