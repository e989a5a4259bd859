//! A package that is not sealed: each member is a file.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::pipe;
use super::set::{SetFile, SetFileWriter, SetWriter};
use crate::support::durable::Access;
use crate::support::package::PackageWriter;

/// Writes files that only their owner may read. Dropped unfinished, it takes them with it.
pub struct PlainFiles {
    folder: PathBuf,
    open: Option<BufWriter<SetFileWriter>>,
    files: Vec<SetFile>,
}

impl PlainFiles {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), open: None, files: Vec::new() }
    }

    fn end_member(&mut self) -> Result<()> {
        if let Some(open) = self.open.take() {
            let file = open.into_inner().map_err(|error| error.into_error())?;
            self.files.push(file.commit()?);
        }
        Ok(())
    }
}

impl Write for PlainFiles {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.open {
            Some(file) => file.write(bytes),
            None => Err(io::Error::other("no member has begun")),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl PackageWriter for PlainFiles {
    fn begin_member(&mut self, name: &str, _bytes: Option<u64>) -> Result<()> {
        self.end_member()?;
        let file = SetFileWriter::create(&self.folder, name, Access::Owner)?;
        self.open = Some(BufWriter::with_capacity(pipe::BLOCK, file));
        Ok(())
    }
}

impl SetWriter for PlainFiles {
    fn finish(mut self: Box<Self>) -> Result<Vec<SetFile>> {
        self.end_member()?;
        Ok(std::mem::take(&mut self.files))
    }
}

impl Drop for PlainFiles {
    fn drop(&mut self) {
        for file in &self.files {
            // No ledger names what stays.
            let _ = fs::remove_file(self.folder.join(&file.name));
        }
    }
}
