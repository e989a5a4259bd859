//! A file of this machine on its way out.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};

const BLOCK: usize = 1 << 20;

/// Reads a file from its start, as far as it reached when it was opened. If it should have a certain
/// SHA-256 and has not, its last bytes are never handed out, so no copy of it is complete.
pub struct LocalFile<'a> {
    file: File,
    path: &'a Path,
    bytes: u64,
    sha256: Option<&'a str>,
    hasher: Sha256,
    position: u64,
}

impl<'a> LocalFile<'a> {
    /// Only a regular file. `sha256` is in hexadecimal, and is checked as the file is read.
    pub fn open(path: &'a Path, sha256: Option<&'a str>) -> Result<Self> {
        let open = || {
            // Asked first, because opening a named pipe would wait for ever.
            ensure!(fs::metadata(path)?.is_file(), "it is not a regular file");
            let file = File::open(path)?;
            let bytes = file.metadata()?.len();
            Ok(Self { file, path, bytes, sha256, hasher: Sha256::new(), position: 0 })
        };
        open().with_context(|| format!("cannot read {}", path.display()))
    }

    pub fn path(&self) -> &'a Path {
        self.path
    }

    /// Its size when it was opened.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Its size now.
    pub(super) fn current_bytes(&self) -> Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    pub(super) fn position(&self) -> u64 {
        self.position
    }

    pub(super) fn rewind(&mut self) {
        self.hasher = Sha256::new();
        self.position = 0;
    }

    /// Reads as much as fits, and says how much that was. It is nothing only at the end.
    pub(super) fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let length = (self.bytes - self.position).min(buffer.len() as u64) as usize;
        let read = self.file.read_exact_at(&mut buffer[..length], self.position);
        read.with_context(|| format!("cannot read {}", self.path.display()))?;
        self.position += length as u64;
        if let Some(sha256) = self.sha256 {
            self.hasher.update(&buffer[..length]);
            ensure!(
                self.position < self.bytes || hex::encode(self.hasher.clone().finalize()) == sha256,
                "the file {} is damaged: its SHA-256 is not the one that it was sealed with",
                self.path.display()
            );
        }
        Ok(length)
    }

    /// Hands over the rest of the file, a block at a time.
    pub fn each_block(&mut self, mut each: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut buffer = vec![0; self.bytes.min(BLOCK as u64) as usize];
        loop {
            match self.fill(&mut buffer)? {
                0 => return Ok(()),
                length => each(&buffer[..length])?,
            }
        }
    }
}
