//! Fetches one file.
//!
//! libssh2 asks for many pieces at once, and fails or ends early when a server gives less of one than
//! was asked. The rest is then fetched in smaller pieces.

use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::session::{Sftp, is_file};
use crate::support::durable::{Access, DurableFile};
use crate::support::error::{Class, temporary};
use crate::transport::require_at_most;

/// A request is for up to four times the buffer: from 16 KiB down to 256 bytes.
const SMALL_BUFFERS: [usize; 7] = [4096, 2048, 1024, 512, 256, 128, 64];

pub fn download(remote: &mut Sftp, name: &str, local: &Path, most: u64) -> Result<()> {
    let path = remote.path(name);
    let stat = remote.sftp.stat(&path).map_err(|error| remote.connection.failure(error))?;
    ensure!(is_file(&stat), "it is not a regular file");
    let bytes = stat.size.context("the server does not tell its size")?;
    require_at_most(bytes, most)?;
    let mut target = DurableFile::create(local, Access::Owner)?;
    let mut received = 0;
    loop {
        let mut source =
            remote.sftp.open(&path).map_err(|error| remote.connection.failure(error))?;
        source.seek(SeekFrom::Start(received))?;
        let mut buffer = vec![0; remote.read_buffer];
        let failure = loop {
            match source.read(&mut buffer) {
                Ok(count) if count > 0 && received <= bytes => {
                    target.write_all(&buffer[..count])?;
                    received += count as u64;
                }
                Ok(_) if received == bytes => return target.commit(),
                Ok(_) => break None,
                Err(error) => break Some(remote.connection.transfer_failure(error)),
            }
        };
        let is_lost = failure.as_ref().is_some_and(|error| Class::of(error) == Class::Temporary);
        match SMALL_BUFFERS.into_iter().find(|size| *size < remote.read_buffer) {
            Some(smaller) if !is_lost && received <= bytes => remote.read_buffer = smaller,
            _ => {
                return Err(failure.unwrap_or_else(|| {
                    temporary(format!(
                        "the server announced {bytes} bytes and sent {received}. Try again later"
                    ))
                }));
            }
        }
    }
}
