//! A package that lies unpacked on the disk: a document, and the files beside it that it names.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::tar::unpack;
use crate::support::package::PackageReader;
use crate::support::progress;

/// Opens a plain file. Unless it is an archive, the files that it declares are its further members.
/// Only regular files within its folder are opened, whatever a name or a link says.
pub fn open_beside(path: &Path) -> Result<Box<dyn PackageReader>> {
    let own = unpack(Box::new(progress::reading(path).context("cannot read it")?))?;
    let folder = Path::new(".").join(path.parent().unwrap_or(path));
    Ok(Box::new(Unpacked { own, is_archive: false, folder, waiting: VecDeque::new(), open: None }))
}

struct Unpacked {
    /// The members of the file itself.
    own: Box<dyn PackageReader>,
    is_archive: bool,
    folder: PathBuf,
    waiting: VecDeque<String>,
    open: Option<Box<dyn Read + Send>>,
}

impl Unpacked {
    fn find(&self, name: &str) -> Result<Option<PathBuf>> {
        let folder = self.folder.canonicalize().context("cannot read its folder")?;
        match folder.join(name).canonicalize() {
            Ok(path) => Ok((path.starts_with(&folder) && path.is_file()).then_some(path)),
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                Err(error).with_context(|| format!("cannot read {name}"))
            }
            Err(_) => Ok(None),
        }
    }
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.open {
            Some(file) => file.read(buffer),
            None => self.own.read(buffer),
        }
    }
}

impl PackageReader for Unpacked {
    fn next_member(&mut self) -> Result<Option<String>> {
        self.open = None;
        if let Some(name) = self.own.next_member()? {
            self.is_archive |= !name.is_empty();
            return Ok(Some(name));
        }
        while let Some(name) = self.waiting.pop_front() {
            if let Some(path) = self.find(&name)? {
                let file =
                    progress::reading(&path).with_context(|| format!("cannot read {name}"))?;
                self.open = Some(Box::new(file));
                return Ok(Some(name));
            }
        }
        Ok(None)
    }

    fn declare_files(&mut self, names: &[String]) {
        if !self.is_archive {
            self.waiting.extend(names.iter().cloned());
        }
    }
}
