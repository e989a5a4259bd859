//! Sends one file: under a hidden name, from where an earlier attempt broke off, then renamed.
//! A direct upload only opens, writes and closes.

use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;

use anyhow::{Context, Error, Result, anyhow, ensure};
use ssh2::{OpenFlags, OpenType};

use super::code;
use super::session::{READ_BUFFER, Sftp};
use crate::support::durable::temporary_name;
use crate::support::error::Class;
use crate::transport::{LocalFile, UploadMode};

/// The size of libssh2's write requests. Whole multiples keep every request full.
const REQUEST: usize = 30_000;
/// How much may await acknowledgement: about what OpenSSH's `sftp` allows.
const WINDOW: usize = 70 * REQUEST;

pub fn upload(remote: &Sftp, source: LocalFile, name: &str) -> Result<()> {
    if remote.upload == UploadMode::Direct {
        let partial = &remote.path(name);
        let file = remote.sftp.create(partial).map_err(|error| remote.folder_failure(error))?;
        return Upload { remote, source, partial }.write_and_close(file);
    }
    let partial = remote.path(&temporary_name(name));
    let mut upload = Upload { remote, source, partial: &partial };
    match upload.resume() {
        Ok(true) => {}
        Err(error) if Class::of(&error) == Class::Temporary => return Err(error),
        // Some servers let nobody read an upload back, or write into the middle of one.
        Ok(false) | Err(_) => upload.start_from_zero()?,
    }
    upload.rename(&remote.path(name))
}

/// Explains the failure of a request that a direct upload does not make.
pub fn refusal(remote: &Sftp, error: ssh2::Error) -> Error {
    if !code::is_refusal(&error) {
        return remote.connection.failure(error);
    }
    anyhow!(
        "{:#}. If the server refuses renames or hidden names, or collects each file as it is \
         closed, set upload = \"direct\"",
        remote.connection.failure(error)
    )
}

/// Creates a file under a hidden name.
pub fn create_hidden(remote: &Sftp, path: &Path) -> Result<ssh2::File> {
    remote.sftp.create(path).map_err(|error| {
        if code::is_absent(&error) { remote.folder_failure(error) } else { refusal(remote, error) }
    })
}

struct Upload<'a> {
    remote: &'a Sftp,
    source: LocalFile<'a>,
    partial: &'a Path,
}

impl Upload<'_> {
    /// Completes the partial file, if there is one and every byte of it is right.
    fn resume(&mut self) -> Result<bool> {
        let Sftp { sftp, connection, .. } = self.remote;
        let found = sftp.lstat(self.partial).map_err(|error| connection.failure(error))?;
        let usable =
            found.size.filter(|size| found.is_file() && (1..=self.source.bytes()).contains(size));
        let Some(length) = usable else { return Ok(false) };
        if !self.partial_matches(length)? {
            return Ok(false);
        }
        tracing::info!(
            "resuming the upload of {} after {length} bytes",
            self.source.path().display()
        );
        let file = sftp.open_mode(self.partial, OpenFlags::WRITE, 0o644, OpenType::File);
        self.finish(file.map_err(|error| connection.failure(error))?)?;
        Ok(true)
    }

    fn partial_matches(&mut self, length: u64) -> Result<bool> {
        let Sftp { sftp, connection, .. } = self.remote;
        let mut file = sftp.open(self.partial).map_err(|error| connection.failure(error))?;
        let mut theirs = vec![0; READ_BUFFER];
        let mut ours = vec![0; READ_BUFFER];
        loop {
            let count =
                file.read(&mut theirs).map_err(|error| connection.transfer_failure(error))?;
            if count == 0 {
                return Ok(self.source.position() == length);
            }
            let own_count = self.source.fill(&mut ours[..count])?;
            if theirs[..count] != ours[..own_count] {
                return Ok(false);
            }
        }
    }

    fn start_from_zero(&mut self) -> Result<()> {
        let Sftp { sftp, connection, .. } = self.remote;
        // A new file is out of reach of the server's process for a broken connection, which may
        // still be writing. Where removing is forbidden, truncating has to do.
        if let Err(error) = sftp.unlink(self.partial)
            && !code::is_refusal(&error)
        {
            return Err(connection.failure(error));
        }
        self.source.rewind();
        self.finish(create_hidden(self.remote, self.partial)?)
    }

    fn write_and_close(&mut self, mut file: ssh2::File) -> Result<()> {
        self.send(&mut file)?;
        // It is an extension, and servers refuse those in many words.
        if let Err(error) = file.fsync()
            && (!code::is_refusal(&error)
                || matches!(error.code(), code::NO_SPACE | code::QUOTA_EXCEEDED))
        {
            return Err(self.remote.connection.failure(error));
        }
        file.close().map_err(|error| self.remote.connection.failure(error))
    }

    fn finish(&mut self, file: ssh2::File) -> Result<()> {
        self.write_and_close(file)?;
        let stored =
            self.remote.sftp.stat(self.partial).map_err(|error| refusal(self.remote, error));
        let stored = stored.context("cannot find it again under its hidden name")?;
        let stored = stored.size.context("the server does not tell the size of the upload")?;
        ensure!(
            stored == self.source.bytes(),
            "the server holds {stored} of {} bytes. A full disk or quota is a likely cause: ask \
             its operator",
            self.source.bytes()
        );
        Ok(())
    }

    /// libssh2 sends all that a write is given, returns what has been acknowledged, and expects
    /// the rest again. Topping that rest up each time keeps the line busy, as `write_all` cannot.
    fn send(&mut self, file: &mut ssh2::File) -> Result<()> {
        let connection = &self.remote.connection;
        let source = &mut self.source;
        file.seek(SeekFrom::Start(source.position()))
            .map_err(|error| connection.transfer_failure(error))?;
        let mut buffer = vec![0; 4 * WINDOW];
        let mut start = 0;
        let mut end = 0;
        // The time limit covers a whole write, so a slow line must not get a full window at once.
        let mut window = 2 * REQUEST;
        while source.position() < source.bytes() || start < end {
            if end - start < WINDOW && source.position() < source.bytes() {
                buffer.copy_within(start..end, 0);
                (start, end) = (0, end - start);
                end += source.fill(&mut buffer[end..])?;
            }
            let pending = &buffer[start..end.min(start + window)];
            start += file.write(pending).map_err(|error| connection.transfer_failure(error))?;
            window = WINDOW.min(window + REQUEST);
        }
        Ok(())
    }

    /// OpenSSH will not rename over a file, so the old one goes first. In between, a reader finds
    /// no file, never a mixed one.
    fn rename(&self, target: &Path) -> Result<()> {
        let sftp = &self.remote.sftp;
        let rename = || sftp.rename(self.partial, target, None);
        let renamed = rename().or_else(|error| {
            // After these refusals a second rename would fail too, with the old file gone.
            let hopeless = code::is_absent(&error)
                || matches!(error.code(), code::PERMISSION_DENIED | code::UNSUPPORTED);
            if hopeless || !code::is_refusal(&error) {
                return Err(error);
            }
            match sftp.unlink(target) {
                Err(other) if code::is_absent(&other) => Err(error),
                removed => removed.and_then(|()| rename()),
            }
        });
        renamed
            .map_err(|error| refusal(self.remote, error))
            .context("cannot give it its final name")
    }
}
