//! An SFTP session, and the folder that it works in.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Error, Result, anyhow, bail};

use super::address::Address;
use super::code;
use super::connection::SshConnection;
use super::known_hosts::KnownHosts;
use super::login::Credentials;
use super::options::SshOptions;
use crate::transport::{Entry, UploadMode, is_plain_name};

/// libssh2 reads ahead by four times the buffer that it is given.
pub const READ_BUFFER: usize = 1 << 20;
/// Ends a listing that a faulty server would go on with for ever.
const LISTING_LIMIT: usize = 1_000_000;

/// A session that is logged in, with the folder that it works in.
pub struct Sftp {
    pub sftp: ssh2::Sftp,
    pub connection: SshConnection,
    pub address: Address,
    pub upload: UploadMode,
    /// How much to read at a time. It shrinks for a server that caps its answers.
    pub read_buffer: usize,
}

impl Sftp {
    /// Checks the host key, and only then logs in.
    pub fn connect(
        address: &Address,
        options: &SshOptions,
        timeout: Duration,
        upload: UploadMode,
    ) -> Result<Sftp> {
        let known_hosts =
            KnownHosts::load(options.known_hosts.as_deref(), &address.host, address.port)?;
        let credentials = Credentials::load(options)?;
        let connection = SshConnection::open(address, &known_hosts, timeout)?;
        credentials.log_in(&connection, &address.user)?;
        let sftp = match connection.session.sftp() {
            Ok(sftp) => sftp,
            Err(error) if connection.is_broken(&error) => return Err(connection.lost(&error)),
            Err(error) => bail!(
                "the server accepts the login but does not start SFTP ({}). Ask its operator to \
                 enable SFTP for this user",
                error.message()
            ),
        };
        Ok(Sftp { sftp, connection, address: address.clone(), upload, read_buffer: READ_BUFFER })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.address.remote_folder().join(name)
    }

    /// Explains the failure of a request that needs nothing to exist but the folder.
    pub fn folder_failure(&self, error: ssh2::Error) -> Error {
        if !code::is_absent(&error) {
            return self.connection.failure(error);
        }
        anyhow!(
            "the folder does not exist on the server. Have it created, or correct the path, \
             which starts at the root that the server shows this user, or after /~/ at the \
             login folder"
        )
    }

    pub fn entries(&self) -> Result<Vec<Entry>> {
        // Not `Sftp::readdir`, which joins each name to the folder and so disguises `../x`.
        let folder = self.sftp.opendir(match self.address.remote_folder() {
            login if login.as_os_str().is_empty() => ".".as_ref(),
            folder => folder,
        });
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
                next => next.map_err(|error| self.connection.failure(error))?,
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
}

/// The protocol lets a server leave the type out, and servers over object stores do.
pub fn is_file(stat: &ssh2::FileStat) -> bool {
    const TYPE_BITS: u32 = 0o170_000;
    stat.is_file() || stat.perm.unwrap_or(0) & TYPE_BITS == 0
}
