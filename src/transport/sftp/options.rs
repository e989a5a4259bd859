//! The settings of a login.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::support::error::usage;
use crate::transport::location::resolve;

/// How to log in to an SFTP server. With neither a key nor a password, the SSH agent is asked.
#[derive(Clone, Debug, Default, serde::Deserialize)]
#[cfg_attr(test, derive(serde::Serialize))]
pub struct SshOptions {
    #[serde(rename = "ssh_key")]
    pub key: Option<PathBuf>,
    #[serde(rename = "ssh_passphrase_file")]
    pub key_passphrase_file: Option<PathBuf>,
    /// By default the key's name and `-cert.pub`, if there is such a file.
    #[serde(rename = "ssh_certificate")]
    pub certificate: Option<PathBuf>,
    pub password_file: Option<PathBuf>,
    /// By default `~/.ssh/known_hosts`.
    pub known_hosts: Option<PathBuf>,
}

impl SshOptions {
    pub const KEYS: &[&str] =
        &["ssh_key", "ssh_passphrase_file", "ssh_certificate", "password_file", "known_hosts"];

    /// Refuses a setting that lacks its key, and makes relative paths start at `base`.
    pub fn resolve(&mut self, base: &Path) -> Result<()> {
        if self.key_passphrase_file.is_some() && self.key.is_none() {
            return Err(usage(
                "ssh_passphrase_file is set without ssh_key. Name the key it unlocks",
            ));
        }
        if self.certificate.is_some() && self.key.is_none() {
            return Err(usage(
                "ssh_certificate is set without ssh_key. Name the key that it certifies",
            ));
        }
        let Self { key, key_passphrase_file, certificate, password_file, known_hosts } = self;
        let paths = [key, key_passphrase_file, certificate, password_file, known_hosts];
        for path in paths.into_iter().flatten() {
            *path = resolve(path, base);
        }
        Ok(())
    }
}
