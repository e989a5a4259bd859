//! Archives, seals, cuts and signs a deposit.

use std::fs::{self, File};
use std::io::{self, BufReader, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::names::Name;
use crate::seal::message::{Sealer, Signature};
use crate::seal::pipe::{self, Background, PipeWriter};
use crate::seal::set::SetFileWriter;
use crate::seal::tar::TarWriter;
use crate::seal::{PlainFiles, SetFile, SetWriter, SigningKey};
use crate::support::durable::{self, Access};
use crate::support::error::SharedError;

/// With no sealer, each member is a file.
pub fn create(
    folder: &Path,
    name: Name,
    part_size: u64,
    sealer: Option<&Sealer>,
) -> Result<Box<dyn SetWriter>> {
    let Some(sealer) = sealer.cloned() else { return Ok(Box::new(PlainFiles::new(folder))) };
    let archive = format!("{}.tar", name.stem(1));
    let mut parts = Parts {
        folder: folder.to_owned(),
        name,
        part_size,
        key: sealer.signing.clone(),
        open: None,
        first: None,
        files: Vec::new(),
    };
    let sealing = Background::writer(move |text| {
        parts.remove_earlier()?;
        sealer.seal(text, &mut parts, Signature::Detached(&archive))?;
        parts.finish()
    })?;
    Ok(Box::new(TarWriter::new(sealing)))
}

impl SetWriter for TarWriter<Background<PipeWriter, Vec<SetFile>>> {
    fn finish(self: Box<Self>) -> Result<Vec<SetFile>> {
        TarWriter::finish(*self)?.finish()
    }
}

/// Takes the ciphertext. Dropped unfinished, it takes its files with it.
///
/// No file says how many parts there are. So the first part's signature is the last file, both here
/// and at the destination: while it is missing, nobody takes the deposit for whole.
struct Parts {
    folder: PathBuf,
    name: Name,
    part_size: u64,
    key: SigningKey,
    open: Option<SetFileWriter>,
    first: Option<SetFile>,
    /// The parts after the first, each followed by its signature.
    files: Vec<SetFile>,
}

impl Parts {
    fn remove_earlier(&self) -> Result<()> {
        durable::remove(&self.folder.join(format!("{}.sig", self.name.stem(1))))?;
        let entries = fs::read_dir(self.folder.join("."))?.flatten();
        let earlier = entries.filter(|entry| {
            Name::of_file(&entry.file_name().to_string_lossy())
                .is_some_and(|(name, ..)| name == self.name)
        });
        for entry in earlier {
            durable::remove(&entry.path())?;
        }
        Ok(())
    }

    fn close_part(&mut self) -> Result<()> {
        let Some(file) = self.open.take() else { return Ok(()) };
        let part = file.commit()?;
        match self.first {
            None => self.first = Some(part),
            Some(_) => self.sign(part)?,
        }
        Ok(())
    }

    fn sign(&mut self, part: SetFile) -> Result<()> {
        let path = self.folder.join(&part.name);
        let name = part.name.replace(".ryde", ".sig");
        self.files.push(part);
        let file = File::open(&path).with_context(|| format!("cannot read {}", path.display()))?;
        let signature = self.key.sign_detached(BufReader::with_capacity(pipe::BLOCK, file))?;
        self.files.push(SetFile::write(&self.folder, &name, &signature)?);
        Ok(())
    }

    fn finish(mut self) -> Result<Vec<SetFile>> {
        self.close_part()?;
        if let Some(first) = self.first.take() {
            self.sign(first)?;
        }
        Ok(std::mem::take(&mut self.files))
    }

    fn put(&mut self, bytes: &[u8]) -> Result<usize> {
        if self.open.as_ref().is_some_and(|part| part.bytes() == self.part_size) {
            self.close_part()?;
        }
        let part = match &mut self.open {
            Some(open) => open,
            none => {
                let name = format!(
                    "{}.ryde",
                    self.name.stem(self.files.len() / 2 + usize::from(self.first.is_some()) + 1)
                );
                none.insert(SetFileWriter::create(&self.folder, &name, Access::Shared)?)
            }
        };
        let length = (self.part_size - part.bytes()).min(bytes.len() as u64);
        Ok(part.write(&bytes[..length as usize])?)
    }
}

impl Write for Parts {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.is_empty() {
            Ok(0)
        } else {
            self.put(bytes).map_err(|error| SharedError::from(error).into())
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Parts {
    fn drop(&mut self) {
        for file in self.files.iter().chain(&self.first) {
            let _ = fs::remove_file(self.folder.join(&file.name));
        }
    }
}
