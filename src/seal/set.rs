//! The files of one set or deposit.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::support::durable::{Access, DurableFile};
use crate::support::package::PackageWriter;

/// The files in a folder that belong to one set.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PartSet {
    /// The set's name, as its layout spells it.
    pub name: String,
    pub files: Vec<String>,
}

/// Takes the members of a set. Dropped unfinished, it ends its threads and leaves no file.
pub trait SetWriter: PackageWriter {
    /// Completes the set, and returns its files in the order of delivery.
    fn finish(self: Box<Self>) -> Result<Vec<SetFile>>;
}

/// A file of a set that has been written.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SetFile {
    pub name: String,
    pub bytes: u64,
    /// Of the bytes as they were handed to the disk. None where an earlier release wrote the file.
    pub sha256: Option<String>,
}

impl SetFile {
    /// Writes a small file that anyone may read.
    pub fn write(folder: &Path, name: &str, content: &[u8]) -> Result<Self> {
        let mut file = SetFileWriter::create(folder, name, Access::Shared)?;
        file.write_all(content)?;
        file.commit()
    }

    /// Takes the size and the hash of a file that is there.
    pub fn read(folder: &Path, name: &str) -> Result<Self> {
        let path = folder.join(name);
        let read = || {
            let mut file = BufReader::with_capacity(1 << 20, File::open(&path)?);
            let mut hasher = Sha256::new();
            let mut bytes = 0;
            while let block @ [_, ..] = file.fill_buf()? {
                hasher.update(block);
                let length = block.len();
                bytes += length as u64;
                file.consume(length);
            }
            let sha256 = Some(hex::encode(hasher.finalize()));
            io::Result::Ok(Self { name: name.to_owned(), bytes, sha256 })
        };
        read().with_context(|| format!("cannot read {}", path.display()))
    }
}

/// Writes a file of a set durably, and takes its size and its hash on the way.
pub(super) struct SetFileWriter {
    file: DurableFile,
    folder: PathBuf,
    /// It may be changed until the file is committed.
    pub name: String,
    bytes: u64,
    hasher: Sha256,
}

impl SetFileWriter {
    pub fn create(folder: &Path, name: &str, access: Access) -> Result<Self> {
        Ok(Self {
            file: DurableFile::create(&folder.join(name), access)?,
            folder: folder.to_owned(),
            name: name.to_owned(),
            bytes: 0,
            hasher: Sha256::new(),
        })
    }

    /// How many have been written so far.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Syncs the file and gives it its name. The checksum is that of the bytes as they were written.
    pub fn commit(self) -> Result<SetFile> {
        self.file.commit_as(&self.folder.join(&self.name))?;
        let sha256 = Some(hex::encode(self.hasher.finalize()));
        Ok(SetFile { name: self.name, bytes: self.bytes, sha256 })
    }
}

impl Write for SetFileWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = self.file.write(bytes)?;
        self.hasher.update(&bytes[..length]);
        self.bytes += length as u64;
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
