//! The settings of a connection.

use std::path::PathBuf;
use std::time::Duration;

/// How a file gets its name on the server.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum UploadMode {
    /// It is written under a hidden name, and renamed when it is whole.
    #[default]
    Rename,
    /// It is written under its own name, with nothing but open, write and close.
    Direct,
}

/// How to log in to an SFTP server. With neither a key nor a password, the SSH agent is asked.
#[derive(Clone, Debug, serde::Deserialize)]
#[serde(default)]
pub struct SshOptions {
    #[serde(rename = "ssh_key")]
    pub key: Option<PathBuf>,
    #[serde(rename = "ssh_passphrase_file")]
    pub key_passphrase_file: Option<PathBuf>,
    /// By default the key's name and `-cert.pub`, if there is such a file.
    #[serde(rename = "ssh_certificate")]
    pub certificate: Option<PathBuf>,
    pub password_file: Option<PathBuf>,
    #[serde(skip)]
    pub upload: UploadMode,
    /// By default `~/.ssh/known_hosts`.
    pub known_hosts: Option<PathBuf>,
    /// The limit on each wait for the network, not on a whole transfer.
    #[serde(with = "humantime_serde")]
    pub timeout: Duration,
}

impl Default for SshOptions {
    fn default() -> Self {
        Self {
            key: None,
            key_passphrase_file: None,
            certificate: None,
            password_file: None,
            upload: UploadMode::Rename,
            known_hosts: None,
            timeout: Duration::from_secs(60),
        }
    }
}

impl SshOptions {
    /// With each of its paths changed.
    pub fn with_paths(mut self, change: impl Fn(&mut PathBuf)) -> Self {
        self.paths().for_each(|(_, path)| change(path));
        self
    }

    /// The paths that are set, under their names in the configuration.
    pub(in crate::transport) fn paths(
        &mut self,
    ) -> impl Iterator<Item = (&'static str, &mut PathBuf)> {
        let paths = [
            ("ssh_key", &mut self.key),
            ("ssh_passphrase_file", &mut self.key_passphrase_file),
            ("ssh_certificate", &mut self.certificate),
            ("password_file", &mut self.password_file),
            ("known_hosts", &mut self.known_hosts),
        ];
        paths.into_iter().filter_map(|(setting, path)| Some((setting, path.as_mut()?)))
    }
}
