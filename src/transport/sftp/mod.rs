//! A folder on an SFTP server.
//!
//! No credential is sent before the host key has been checked, and no wait is without a limit.

mod address;
mod algorithms;
mod code;
mod connection;
mod download;
mod known_hosts;
mod location;
mod login;
mod options;
mod panics;
mod private_key;
mod probe;
mod session;
mod upload;

use std::path::Path;

use anyhow::{Context, Result};

pub use self::location::SftpLocation;
#[cfg(test)]
pub use self::options::SshOptions;
use self::session::{Sftp, is_file};
use super::{Entry, LocalFile, Probe, Transport, check_name};

impl Transport for Sftp {
    fn list(&mut self) -> Result<Vec<Entry>> {
        self.entries().with_context(|| format!("cannot list {}", self.address))
    }

    fn size(&mut self, name: &str) -> Result<Option<u64>> {
        check_name(name)?;
        match self.sftp.stat(&self.path(name)) {
            Ok(stat) => Ok(is_file(&stat).then(|| stat.size.unwrap_or(0))),
            Err(error) if code::is_absent(&error) => Ok(None),
            Err(error) => Err(self.connection.failure(error))
                .with_context(|| format!("cannot look at {name} on {}", self.address)),
        }
    }

    fn put(&mut self, local: LocalFile, name: &str) -> Result<()> {
        check_name(name)?;
        upload::upload(self, local, name)
            .with_context(|| format!("cannot upload {name} to {}", self.address))
    }

    fn get_at_most(&mut self, name: &str, local: &Path, most: u64) -> Result<()> {
        check_name(name)?;
        download::download(self, name, local, most)
            .with_context(|| format!("cannot fetch {name} from {}", self.address))
    }

    fn probe(&mut self) -> Result<Probe> {
        probe::probe(self)
    }

    fn remove(&mut self, name: &str) -> Result<()> {
        check_name(name)?;
        match self.sftp.unlink(&self.path(name)) {
            Err(error) if !code::is_absent(&error) => Err(self.connection.failure(error))
                .with_context(|| format!("cannot remove {name} from {}", self.address)),
            _ => Ok(()),
        }
    }
}

impl Drop for Sftp {
    fn drop(&mut self) {
        self.connection.disconnect();
    }
}
