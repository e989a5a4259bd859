//! A configured destination or source: checked when it is read, opened when it is needed.

use std::fmt;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result};

use super::Transport;
use super::directory::Directory;
use super::sftp::{Address, Sftp, SshOptions};
use crate::support::error::usage;

/// A destination or a source, which has been checked and is not yet connected.
#[derive(Clone, Debug)]
pub struct Endpoint {
    place: Place,
    identity: String,
}

#[derive(Clone, Debug)]
enum Place {
    Directory(PathBuf),
    Sftp(Address, SshOptions),
}

impl Endpoint {
    /// Reads a directory or an `sftp://` URL, without touching the disk or the network.
    /// Relative paths start at `base`. No error repeats a URL, which may hold a password.
    pub fn new(location: &str, options: SshOptions, base: &Path) -> Result<Endpoint> {
        let place = match location.split_once("://") {
            None => directory(location, options, base),
            Some((scheme, _)) if scheme.eq_ignore_ascii_case("sftp") => {
                sftp(location, options, base)
            }
            Some(_) => Err(usage(format!(
                "only directories and SFTP are supported. Give a path, or {}",
                Address::FORM
            ))),
        };
        let place = place?;
        let identity = match &place {
            Place::Directory(_) => plain_path(Path::new(location)).display().to_string(),
            Place::Sftp(address, _) => {
                Address { folder: plain_path(&address.folder), ..address.clone() }.to_string()
            }
        };
        Ok(Endpoint { place, identity })
    }

    /// The same for the usual spellings of one place, wherever the configuration lies.
    pub fn identity(&self) -> &str {
        &self.identity
    }

    /// The same for two that lead to one folder, as far as this machine can tell.
    pub fn real_place(&self) -> PathBuf {
        match &self.place {
            Place::Directory(path) => path
                .canonicalize()
                .or_else(|_| std::path::absolute(path))
                .unwrap_or_else(|_| path.clone()),
            Place::Sftp(..) => self.identity.as_str().into(),
        }
    }

    /// Its host and port. A folder on this machine has none.
    pub fn server(&self) -> Option<String> {
        self.sftp().map(|(address, _)| format!("{}:{}", address.host, address.port))
    }

    pub(super) fn sftp(&self) -> Option<(&Address, &SshOptions)> {
        match &self.place {
            Place::Directory(_) => None,
            Place::Sftp(address, options) => Some((address, options)),
        }
    }

    /// For SFTP: connects, checks the host key and logs in.
    pub fn connect(&self) -> Result<Box<dyn Transport>> {
        Ok(match &self.place {
            Place::Directory(path) => Box::new(Directory(path.clone())),
            Place::Sftp(address, options) => Box::new(
                Sftp::connect(address, options)
                    .with_context(|| format!("cannot connect to {address}"))?,
            ),
        })
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Place::Directory(path) => path.display().fmt(f),
            Place::Sftp(address, _) => address.fmt(f),
        }
    }
}

fn directory(location: &str, mut options: SshOptions, base: &Path) -> Result<Place> {
    if location.trim().is_empty() {
        return Err(usage(format!("the location is empty. Give a path, or {}", Address::FORM)));
    }
    // Taken for a folder, scp's `user@host:path` would swallow every delivery in silence.
    let first = location.split('/').next().unwrap_or_default();
    if first.starts_with("sftp:") || (first.contains('@') && first.contains(':')) {
        return Err(usage(format!(
            "the location looks like a server but is not a URL. Write {}, or begin a \
             directory's name with ./",
            Address::FORM
        )));
    }
    if let Some((setting, _)) = options.paths().next() {
        return Err(usage(format!(
            "{setting} is only for SFTP, and \"{location}\" is a directory. Remove the setting, \
             or write {}",
            Address::FORM
        )));
    }
    Ok(Place::Directory(resolve(Path::new(location), base)))
}

fn sftp(location: &str, mut options: SshOptions, base: &Path) -> Result<Place> {
    let address = Address::parse(location).map_err(usage)?;
    if options.key_passphrase_file.is_some() && options.key.is_none() {
        return Err(usage("ssh_passphrase_file is set without ssh_key. Name the key it unlocks"));
    }
    if options.certificate.is_some() && options.key.is_none() {
        return Err(usage(
            "ssh_certificate is set without ssh_key. Name the key that it certifies",
        ));
    }
    if options.timeout.is_zero() {
        return Err(usage("timeout is zero. Give the longest time to wait for the server"));
    }
    for (_, path) in options.paths() {
        *path = resolve(path, base);
    }
    Ok(Place::Sftp(address, options))
}

/// People write `~/.ssh/…` out of habit, and no shell is there to expand it.
fn resolve(path: &Path, base: &Path) -> PathBuf {
    match (path.strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => base.join(path),
    }
}

/// Without `.`, doubled slashes or a final one.
fn plain_path(path: &Path) -> PathBuf {
    path.components().filter(|part| *part != Component::CurDir).collect()
}
