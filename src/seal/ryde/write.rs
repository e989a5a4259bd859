//! Archives, seals, cuts and signs a deposit.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::names::Name;
use crate::seal::message::{Sealer, Signature};
use crate::seal::pipe::{self, Background, PipeWriter};
use crate::seal::set::SetFileWriter;
use crate::seal::{SetFile, SetWriter, SigningKey};
use crate::support::durable::{self, Access};
use crate::support::stream::Destination;

const TAR_BLOCK: usize = 512;

/// With no sealer, a deposit is one XML file.
pub fn create(
    folder: &Path,
    name: Name,
    part_size: u64,
    sealer: Option<&Sealer>,
) -> Result<Box<dyn SetWriter>> {
    let stem = name.stem(1);
    let Some(sealer) = sealer.cloned() else {
        let file = SetFileWriter::create(folder, &format!("{stem}.xml"), Access::Owner)?;
        return Ok(Box::new(BufWriter::with_capacity(pipe::BLOCK, file)));
    };
    let mut parts = Parts {
        folder: folder.to_owned(),
        name,
        part_size,
        key: sealer.signing.clone(),
        open: None,
        first: None,
        files: Vec::new(),
    };
    let archive = format!("{stem}.tar");
    let sealing = Background::writer(move |text| {
        parts.remove_earlier()?;
        sealer.seal(text, &mut parts, Signature::Detached(&archive))?;
        parts.finish()
    })?;
    Ok(Box::new(Archive { sealing, member: format!("{stem}.xml"), length: 0 }))
}

impl Destination for BufWriter<SetFileWriter> {}

impl SetWriter for BufWriter<SetFileWriter> {
    fn finish(self: Box<Self>) -> Result<Vec<SetFile>> {
        let file = self.into_inner().map_err(|error| error.into_error())?;
        Ok(vec![file.commit()?])
    }
}

/// A tar archive of one file.
struct Archive {
    sealing: Background<PipeWriter, Vec<SetFile>>,
    member: String,
    length: u64,
}

impl Write for Archive {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sealing.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sealing.flush()
    }
}

impl Destination for Archive {
    fn announce(&mut self, bytes: u64) -> io::Result<()> {
        // GNU's form holds a size of 8 GiB or more.
        let mut header = tar::Header::new_gnu();
        header.set_path(&self.member)?;
        header.set_size(bytes);
        header.set_mode(0o600);
        header.set_uid(0);
        header.set_gid(0);
        header.set_mtime(chrono::Utc::now().timestamp().unsigned_abs());
        header.set_cksum();
        self.length = bytes;
        self.write_all(header.as_bytes())
    }
}

impl SetWriter for Archive {
    fn finish(mut self: Box<Self>) -> Result<Vec<SetFile>> {
        let padding = self.length.next_multiple_of(TAR_BLOCK as u64) - self.length;
        self.write_all(&vec![0; padding as usize + 2 * TAR_BLOCK])?;
        self.sealing.finish()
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
        let mut earlier = entries.filter(|entry| {
            Name::of_file(&entry.file_name().to_string_lossy())
                .is_some_and(|(name, ..)| name == self.name)
        });
        earlier.try_for_each(|entry| durable::remove(&entry.path()))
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
        let (path, name) = (self.folder.join(&part.name), part.name.replace(".ryde", ".sig"));
        self.files.push(part);
        let file = File::open(&path).with_context(|| format!("cannot read {}", path.display()))?;
        let signature = self.key.sign_detached(BufReader::with_capacity(pipe::BLOCK, file))?;
        self.files.push(SetFile::write(&self.folder, &name, &signature)?);
        Ok(())
    }

    fn finish(mut self) -> Result<Vec<SetFile>> {
        self.close_part()?;
        self.first.take().map_or(Ok(()), |first| self.sign(first))?;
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
            self.put(bytes).map_err(|error| io::Error::other(format!("{error:#}")))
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
