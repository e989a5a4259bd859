//! A folder on an SFTP server.
//!
//! No credential is sent before the host key has been checked, and no wait is without a limit.

mod address;
mod code;
mod known_hosts;
mod link;
mod login;
mod upload;

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result, anyhow, ensure};

pub use self::address::Address;
use self::known_hosts::KnownHosts;
use self::link::Link;
use self::login::Credentials;
use super::{Entry, SshOptions, Transport, check_name, is_plain_name};
use crate::support::durable::{Access, DurableFile};
use crate::support::error::temporary;

/// libssh2 reads ahead by four times the buffer that it is given.
const READ_BUFFER: usize = 1 << 20;
/// Ends a listing that a faulty server would go on with for ever.
const LISTING_LIMIT: usize = 1_000_000;

pub struct Sftp {
    sftp: ssh2::Sftp,
    link: Link,
    address: Address,
}

impl Sftp {
    pub fn connect(address: &Address, options: &SshOptions) -> Result<Sftp> {
        let known_hosts =
            KnownHosts::load(options.known_hosts.as_deref(), &address.host, address.port)?;
        let credentials = Credentials::load(options)?;
        let link = Link::open(address, &known_hosts, options.timeout)?;
        credentials.log_in(&link, &address.user)?;
        let sftp = link.session.sftp().map_err(|error| match link.is_broken(&error) {
            true => link.lost(&error),
            false => anyhow!(
                "the server accepts the login but does not start SFTP ({}). Ask its operator to \
                 enable SFTP for this user",
                error.message()
            ),
        })?;
        Ok(Sftp { sftp, link, address: address.clone() })
    }

    fn path(&self, name: &str) -> PathBuf {
        self.address.folder.join(name)
    }

    /// Explains the failure of a request that needs nothing to exist but the folder.
    fn folder_failure(&self, error: ssh2::Error) -> Error {
        if !code::is_absent(&error) {
            return self.link.failure(error);
        }
        anyhow!(
            "the folder does not exist on the server. Have it created, or correct the path, \
             which starts at the root that the server shows this user"
        )
    }

    fn entries(&self) -> Result<Vec<Entry>> {
        // Not `Sftp::readdir`, which joins each name to the folder and so disguises `../x`.
        let folder = self.sftp.opendir(&self.address.folder);
        let mut folder = folder.map_err(|error| self.folder_failure(error))?;
        let mut entries = Vec::new();
        for _ in 0..LISTING_LIMIT {
            // An empty page of the listing has the same code as its end, which alone comes twice.
            let next = folder.readdir().or_else(|error| {
                if error.code() == code::FILE { folder.readdir() } else { Err(error) }
            });
            let (name, stat) = match next {
                Err(error) if error.code() == code::FILE => {
                    entries.sort_by(|a: &Entry, b| a.name.cmp(&b.name));
                    return Ok(entries);
                }
                next => next.map_err(|error| self.link.failure(error))?,
            };
            if let Some(name) = name.to_str().filter(|name| is_plain_name(name) && is_file(&stat)) {
                entries.push(Entry {
                    name: name.to_owned(),
                    bytes: stat.size.unwrap_or(0),
                    modified: stat.mtime.unwrap_or(0).cast_signed(),
                });
            }
        }
        Err(anyhow!("it holds more than {LISTING_LIMIT} files. Move the old ones away"))
    }

    fn download(&self, name: &str, local: &Path) -> Result<()> {
        let (path, link) = (self.path(name), &self.link);
        let stat = self.sftp.stat(&path).map_err(|error| link.failure(error))?;
        ensure!(is_file(&stat), "it is not a regular file");
        let bytes = stat.size.context("the server does not tell its size")?;
        let mut source = self.sftp.open(&path).map_err(|error| link.failure(error))?;
        let mut target = DurableFile::create(local, Access::Owner)?;
        let mut buffer = vec![0; READ_BUFFER];
        let mut received = 0;
        while received <= bytes {
            let count = source.read(&mut buffer).map_err(|error| link.transfer_failure(error))?;
            if count == 0 {
                break;
            }
            target.write_all(&buffer[..count])?;
            received += count as u64;
        }
        if received != bytes {
            return Err(temporary(format!(
                "the server announced {bytes} bytes and sent {received}. Try again later"
            )));
        }
        target.commit()
    }
}

impl Transport for Sftp {
    fn list(&mut self) -> Result<Vec<Entry>> {
        self.entries().with_context(|| format!("cannot list {}", self.address))
    }

    fn size(&mut self, name: &str) -> Result<Option<u64>> {
        check_name(name)?;
        match self.sftp.stat(&self.path(name)) {
            Ok(stat) => Ok(is_file(&stat).then(|| stat.size.unwrap_or(0))),
            Err(error) if code::is_absent(&error) => Ok(None),
            Err(error) => Err(self.link.failure(error))
                .with_context(|| format!("cannot look at {name} on {}", self.address)),
        }
    }

    fn put(&mut self, local: &Path, name: &str) -> Result<()> {
        check_name(name)?;
        upload::upload(self, local, name)
            .with_context(|| format!("cannot upload {name} to {}", self.address))
    }

    fn get(&mut self, name: &str, local: &Path) -> Result<()> {
        check_name(name)?;
        self.download(name, local)
            .with_context(|| format!("cannot fetch {name} from {}", self.address))
    }

    fn remove(&mut self, name: &str) -> Result<()> {
        check_name(name)?;
        match self.sftp.unlink(&self.path(name)) {
            Err(error) if !code::is_absent(&error) => Err(self.link.failure(error))
                .with_context(|| format!("cannot remove {name} from {}", self.address)),
            _ => Ok(()),
        }
    }
}

impl Drop for Sftp {
    fn drop(&mut self) {
        self.link.say_goodbye();
    }
}

/// The protocol lets a server leave the type out, and servers over object stores do.
fn is_file(stat: &ssh2::FileStat) -> bool {
    const TYPE_BITS: u32 = 0o170_000;
    stat.is_file() || stat.perm.unwrap_or(0) & TYPE_BITS == 0
}
