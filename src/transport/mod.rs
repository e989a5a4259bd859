//! Moves files to and from one flat folder, on this machine or on a server. [`web`] sends reports by
//! HTTPS. A new transport is a module with a [`Transport`] and a [`location::UrlLocation`], and a line
//! in [`registry`].
//!
//! A file is written under a hidden name and renamed once it is whole, and listings leave hidden
//! names out. So whatever a reader can see is complete, whenever the writer dies. Only a direct
//! upload, for servers that allow no other, gives that up.

mod connections;
mod directory;
mod endpoint;
mod local_file;
mod location;
mod logins;
mod options;
mod registry;
mod reporting;
mod s3;
mod sftp;
#[cfg(test)]
mod tests;
pub mod web;

use std::any::Any;
use std::path::Path;

use anyhow::{Result, ensure};

pub use self::connections::{Connections, RecentFiles};
pub use self::endpoint::Endpoint;
pub use self::local_file::LocalFile;
pub use self::location::UploadMode;
pub use self::logins::{Login, LoginTests};
pub use self::options::TransportOptions;
pub use self::reporting::{ReportOptions, Reporting};
use crate::support::error::temporary;
use crate::support::text;

/// A file in the folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub name: String,
    pub bytes: u64,
    /// Seconds since 1970, by the clock of the machine that holds the file.
    pub modified: i64,
}

/// What a test of a folder found.
#[derive(Clone, Copy)]
pub struct Probe {
    pub found: &'static str,
    pub warning: Option<&'static str>,
}

/// An open folder. After a temporary error the connection is spent: connect again.
pub trait Transport: Any + Send {
    /// The regular files that are not hidden, in byte order of their names.
    fn list(&mut self) -> Result<Vec<Entry>>;

    /// Those of them whose names are wanted. A transport may save work on the others.
    fn list_some(&mut self, is_wanted: &dyn Fn(&str) -> bool) -> Result<Vec<Entry>> {
        Ok(self.list()?.into_iter().filter(|entry| is_wanted(&entry.name)).collect())
    }

    /// The size of `name`, or none if it is not there. A folder that cannot be listed may tell it.
    fn size(&mut self, name: &str) -> Result<Option<u64>>;

    /// Stores `local` as `name`, replacing any file of that name.
    fn put(&mut self, local: LocalFile, name: &str) -> Result<()>;

    /// Stores `local` as `name` unless that is taken, and says whether it has.
    fn put_new(&mut self, local: LocalFile, name: &str) -> Result<bool> {
        if self.size(name)?.is_some() {
            return Ok(false);
        }
        self.put(local, name).map(|()| true)
    }

    #[cfg(test)]
    fn get(&mut self, name: &str, local: &Path) -> Result<()> {
        self.get_at_most(name, local, u64::MAX)
    }

    /// Fetches `name` into `local`, which appears whole or not at all. It must not have more than
    /// `most` bytes.
    fn get_at_most(&mut self, name: &str, local: &Path, most: u64) -> Result<()>;

    /// Tries what `put` needs, and leaves nothing that anyone could collect.
    fn probe(&mut self) -> Result<Probe>;

    /// Removes `name`. A file that is not there is no error.
    fn remove(&mut self, name: &str) -> Result<()>;
}

/// Whether a name, which the other side may have chosen, is visible and stays in the folder.
fn is_plain_name(name: &str) -> bool {
    let forbidden = |c| c == '/' || c == '\\' || text::is_unprintable(c);
    !name.is_empty() && !name.starts_with('.') && !name.contains(forbidden)
}

fn check_name(name: &str) -> Result<()> {
    ensure!(is_plain_name(name), "\"{}\" is not a plain file name", text::printable(name));
    Ok(())
}

/// A file that has grown since it was listed is still being written, or is not what it claimed.
fn require_at_most(bytes: u64, most: u64) -> Result<()> {
    if bytes <= most {
        Ok(())
    } else {
        Err(temporary(format!("it has grown from {most} to {bytes} bytes. Try again later")))
    }
}
