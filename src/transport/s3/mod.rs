//! A prefix of a bucket, on Amazon S3 or a store that speaks its protocol.
//!
//! An object appears whole or not at all, and the store checks each piece against its MD5. A new name
//! is written on the condition that it is free, and an object that already has the right bytes is left
//! as it is. So nothing but the replacement of a file needs the right to overwrite or to delete.
//!
//! Requests are signed in their URLs, which therefore never leave [`client`].

mod access;
#[cfg(test)]
mod access_tests;
mod client;
mod download;
mod listing;
mod location;
mod multipart;
mod options;
mod profile;
mod refusal;
mod session;
mod upload;

use std::path::Path;

use anyhow::{Context, Result};
use rusty_s3::Method;

use self::client::Request;
pub use self::location::S3Location;
use self::session::S3;
use super::{Entry, LocalFile, Probe, Transport, check_name};

/// The name of an upload that is begun and never completed.
const PROBE_NAME: &str = ".noonday-check";

impl Transport for S3 {
    fn list(&mut self) -> Result<Vec<Entry>> {
        listing::entries(&self.client, &self.address.prefix)
            .with_context(|| format!("cannot list {}", self.address))
    }

    fn size(&mut self, name: &str) -> Result<Option<u64>> {
        check_name(name)?;
        download::size(&self.client, &self.address.key(name))
            .with_context(|| format!("cannot look at {name} in {}", self.address))
    }

    fn put(&mut self, local: LocalFile, name: &str) -> Result<()> {
        check_name(name)?;
        upload::put(&self.client, local, &self.address.key(name))
            .with_context(|| format!("cannot upload {name} to {}", self.address))
    }

    fn put_new(&mut self, local: LocalFile, name: &str) -> Result<bool> {
        check_name(name)?;
        upload::put_new(&self.client, local, &self.address.key(name))
            .with_context(|| format!("cannot upload {name} to {}", self.address))
    }

    fn get_at_most(&mut self, name: &str, local: &Path, most: u64) -> Result<()> {
        check_name(name)?;
        download::download(&self.client, &self.address.key(name), local, most)
            .with_context(|| format!("cannot fetch {name} from {}", self.address))
    }

    /// Beginning an upload needs the right to write, and makes no object that would have to be deleted.
    fn probe(&mut self) -> Result<Probe> {
        let key = self.address.key(PROBE_NAME);
        let upload = multipart::Upload::begin(&self.client, &key)
            .with_context(|| format!("cannot begin an upload to {}", self.address))?;
        let warning = if refusal::unless_denied(upload.abort())?.is_none() {
            Some("this key may not abort uploads, so the parts of one that breaks off will stay")
        } else if refusal::unless_denied(multipart::unfinished(&self.client, &key))?.is_none() {
            Some("this key may not list uploads, so the parts that a killed run leaves will stay")
        } else {
            None
        };
        Ok(Probe { found: "an upload was begun and given up. No object was written", warning })
    }

    fn remove(&mut self, name: &str) -> Result<()> {
        check_name(name)?;
        let key = self.address.key(name);
        refusal::unless_absent(self.client.text(&Request::new(Method::Delete, &key)))
            .with_context(|| format!("cannot remove {name} from {}", self.address))?;
        Ok(())
    }
}
