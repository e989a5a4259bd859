//! An `sftp://` URL with its settings.

use std::any::Any;
use std::fmt;
use std::time::Duration;

use anyhow::{Context, Result};

use super::address::Address;
use super::options::SshOptions;
use super::session::Sftp;
use crate::support::error::usage;
use crate::transport::Transport;
use crate::transport::location::{CommonOptions, Location, UploadMode, UrlLocation, plain_path};

/// A folder on an SFTP server, and how to log in there.
#[derive(Debug)]
pub struct SftpLocation {
    address: Address,
    options: SshOptions,
    timeout: Duration,
    upload: UploadMode,
}

impl UrlLocation for SftpLocation {
    const NAME: &str = "SFTP";
    const SCHEME: &str = "sftp";
    const FORM: &str = Address::FORM;
    const KEYS: &[&str] = SshOptions::KEYS;

    type Options = SshOptions;

    fn parse(url: &str, mut options: SshOptions, common: CommonOptions) -> Result<Self> {
        let address = Address::parse(url).map_err(usage)?;
        options.resolve(common.base)?;
        if common.timeout.is_zero() {
            return Err(usage("timeout is zero. Give the longest time to wait for the server"));
        }
        Ok(Self { address, options, timeout: common.timeout, upload: common.upload })
    }
}

impl Location for SftpLocation {
    fn identity(&self) -> String {
        Address { folder: plain_path(&self.address.folder), ..self.address.clone() }.to_string()
    }

    fn server(&self) -> Option<String> {
        Some(format!("{}:{}", self.address.host, self.address.port))
    }

    fn connect(&self) -> Result<Box<dyn Transport>> {
        let session = Sftp::connect(&self.address, &self.options, self.timeout, self.upload)
            .with_context(|| format!("cannot connect to {self}"))?;
        Ok(Box::new(session))
    }

    fn login(&self) -> String {
        let Address { user, host, port, .. } = &self.address;
        format!("sftp://{user}@{host}:{port} {:?} {:?}", self.options, self.timeout)
    }

    fn enter(&self, session: &mut dyn Any) {
        let session: &mut Sftp = session.downcast_mut().expect("only SFTP has such a login");
        session.address = self.address.clone();
        session.upload = self.upload;
    }
}

impl fmt::Display for SftpLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.address.fmt(f)
    }
}
