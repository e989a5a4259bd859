//! A folder on this machine, or mounted on it.

use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use anyhow::{Context, Result, bail};

use super::location::{Location, plain_path, resolve};
use super::{Entry, LocalFile, Probe, Transport, check_name, is_plain_name, require_at_most};
use crate::support::durable::{self, Access, DurableFile};
use crate::support::error::temporary;

/// A folder on this machine. It needs no session, so it is its own transport.
#[derive(Clone, Debug)]
pub struct Directory {
    path: PathBuf,
    /// As the configuration has it.
    written: PathBuf,
}

impl Directory {
    /// A relative path starts at `base`.
    pub fn new(written: &Path, base: &Path) -> Self {
        Self { path: resolve(written, base), written: written.to_owned() }
    }

    fn entries(&self, is_wanted: &dyn Fn(&str) -> bool) -> io::Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for entry in fs::read_dir(&self.path)? {
            let entry = entry?;
            let Ok(name) = entry.file_name().into_string() else { continue };
            if !is_wanted(&name) {
                continue;
            }
            match entry.metadata() {
                Ok(metadata) if metadata.is_file() && is_plain_name(&name) => {
                    entries.push(Entry { name, bytes: metadata.len(), modified: metadata.mtime() });
                }
                // A file may be renamed or removed while we list.
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        }
        entries.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(entries)
    }
}

impl Location for Directory {
    fn identity(&self) -> String {
        plain_path(&self.written).display().to_string()
    }

    fn real_place(&self) -> PathBuf {
        let real = self.path.canonicalize().or_else(|_| std::path::absolute(&self.path));
        real.unwrap_or_else(|_| self.path.clone())
    }

    fn server(&self) -> Option<String> {
        None
    }

    fn connect(&self) -> Result<Box<dyn Transport>> {
        Ok(Box::new(self.clone()))
    }
}

impl fmt::Display for Directory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.display().fmt(f)
    }
}

impl Transport for Directory {
    fn list(&mut self) -> Result<Vec<Entry>> {
        self.list_some(&|_| true)
    }

    fn list_some(&mut self, is_wanted: &dyn Fn(&str) -> bool) -> Result<Vec<Entry>> {
        let failed = format!("cannot list {}", self.path.display());
        match self.entries(is_wanted) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                bail!("{failed}: the folder does not exist. Create it, or correct the path")
            }
            entries => entries.context(failed),
        }
    }

    fn size(&mut self, name: &str) -> Result<Option<u64>> {
        check_name(name)?;
        let path = self.path.join(name);
        match fs::metadata(&path) {
            Ok(metadata) => Ok(metadata.is_file().then_some(metadata.len())),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error).with_context(|| format!("cannot look at {}", path.display())),
        }
    }

    fn put(&mut self, local: LocalFile, name: &str) -> Result<()> {
        check_name(name)?;
        durable::create_folder(&self.path, Access::Shared)?;
        copy(local, &self.path.join(name), Access::Shared, u64::MAX)
    }

    fn get_at_most(&mut self, name: &str, local: &Path, most: u64) -> Result<()> {
        check_name(name)?;
        copy(LocalFile::open(&self.path.join(name), None)?, local, Access::Owner, most)
    }

    fn probe(&mut self) -> Result<Probe> {
        durable::create_folder(&self.path, Access::Shared)?;
        // It has a hidden name, and goes when it is dropped.
        DurableFile::create(&self.path.join("noonday-check"), Access::Shared)?
            .write_all(b"A test.\n")?;
        Ok(Probe { found: "a test file was written and removed", warning: None })
    }

    fn remove(&mut self, name: &str) -> Result<()> {
        check_name(name)?;
        let path = self.path.join(name);
        if path.is_dir() {
            bail!("cannot remove {}: it is a folder, not a file", path.display());
        }
        durable::remove(&path)
    }
}

fn copy(mut source: LocalFile, to: &Path, access: Access, most: u64) -> Result<()> {
    let path = source.path();
    let failed = || format!("cannot copy {}", path.display());
    let bytes = source.bytes();
    require_at_most(bytes, most).with_context(failed)?;
    let mut target = DurableFile::create(to, access)?;
    let copied = source.each_block(|block| Ok(target.write_all(block)?));
    let now = source.current_bytes().with_context(failed)?;
    if now != bytes {
        let why = format!("its size went from {bytes} to {now} bytes meanwhile. Try again");
        return Err(temporary(why).context(failed()));
    }
    copied.with_context(failed)?;
    target.commit()
}
