//! Cuts a stream into parts, seals them, and writes the manifests.

use std::fs;
use std::io::{self, BufRead, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::names::{PartNumber, Role, classify, letters};
use crate::seal::manifest::{self, Checksummed};
use crate::seal::message::{Sealer, Signature};
use crate::seal::pipe::{self, Background, PipeReader, PipeWriter};
use crate::seal::set::SetFileWriter;
use crate::seal::{SetFile, SetWriter};
use crate::support::durable::{self, Access};
use crate::support::error::usage;
use crate::support::package::PackageWriter;

pub fn create(
    folder: &Path,
    name: &str,
    part_size: u64,
    sealer: Option<&Sealer>,
) -> Result<Box<dyn SetWriter>> {
    if part_size == 0 {
        return Err(usage("part_size must be at least one byte"));
    }
    let draft = Draft {
        folder: folder.to_owned(),
        name: name.to_owned(),
        sealer: sealer.cloned(),
        files: Vec::new(),
        opened_sums: String::new(),
        sealed_sums: String::new(),
    };
    let sealing = Background::writer(move |text| draft.write(text, part_size))?;
    Ok(Box::new(PartsWriter { sealing, has_begun: false }))
}

/// Hands the one member of a set to the thread that cuts and seals it.
struct PartsWriter {
    sealing: Background<PipeWriter, Vec<SetFile>>,
    has_begun: bool,
}

impl Write for PartsWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sealing.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sealing.flush()
    }
}

impl PackageWriter for PartsWriter {
    fn begin_member(&mut self, _name: &str, _bytes: Option<u64>) -> Result<()> {
        ensure!(!self.has_begun, "a set of parts holds only one document");
        self.has_begun = true;
        Ok(())
    }
}

impl SetWriter for PartsWriter {
    fn finish(self: Box<Self>) -> Result<Vec<SetFile>> {
        self.sealing.finish()
    }
}

/// A set in the making. Dropped, it takes its files with it.
struct Draft {
    folder: PathBuf,
    name: String,
    sealer: Option<Sealer>,
    files: Vec<SetFile>,
    opened_sums: String,
    sealed_sums: String,
}

impl Draft {
    fn write(mut self, mut text: PipeReader, part_size: u64) -> Result<Vec<SetFile>> {
        while self.write_part(&mut text, part_size)? {}
        let opened_sums = std::mem::take(&mut self.opened_sums);
        if let Some(sealer) = &self.sealer {
            let signature = sealer.signing.sign_detached(opened_sums.as_bytes())?;
            self.write_small(".MD5.sig", &signature)?;
            // Delivered first, it tells a reader to wait for the manifest that comes last.
            self.files.rotate_right(1);
        }
        self.write_small(".MD5", opened_sums.as_bytes())?;
        if self.sealer.is_some() {
            let sealed_sums = std::mem::take(&mut self.sealed_sums);
            self.write_small(".pgp.MD5", sealed_sums.as_bytes())?;
        }
        Ok(std::mem::take(&mut self.files))
    }

    /// Writes the next part, and returns whether text remains.
    fn write_part(&mut self, text: &mut PipeReader, part_size: u64) -> Result<bool> {
        let first = self.files.is_empty();
        let lettered = format!("{}.{}", self.name, letters(self.files.len() as u64));
        let (ending, access) = match self.sealer {
            Some(_) => (".pgp", Access::Shared),
            None => ("", Access::Owner),
        };
        // Whether the first part is the only one is known only at its end.
        let guess = if first { &self.name } else { &lettered };
        let mut file = SetFileWriter::create(&self.folder, &format!("{guess}{ending}"), access)?;
        // MD5 takes longer than any other step that only one thread can do, so it has that thread.
        let mut opened = Checksummed::new(io::sink());
        let mut sealed = Checksummed::new(&mut file);
        text.tapped(part_size, &mut opened, |mut part| match &self.sealer {
            Some(sealer) => sealer.seal(part, &mut sealed, Signature::Inside),
            None => Ok(pipe::pump(&mut part, sealed.inner)?),
        })?;
        let sealed_sum = sealed.checksum();
        let opened_sum = opened.checksum();
        let more = !text.fill_buf()?.is_empty();
        if first {
            self.remove_earlier_set()?;
        }
        let stem = if first && !more { &self.name } else { &lettered };
        file.name = format!("{stem}{ending}");
        self.opened_sums += &manifest::line(opened_sum, stem);
        self.sealed_sums += &manifest::line(sealed_sum, &file.name);
        self.files.push(file.commit()?);
        Ok(more)
    }

    fn write_small(&mut self, ending: &str, content: &[u8]) -> Result<()> {
        self.files.push(SetFile::write(&self.folder, &format!("{}{ending}", self.name), content)?);
        Ok(())
    }

    /// An earlier set's files would vouch for, or be taken for, parts of this one.
    fn remove_earlier_set(&self) -> Result<()> {
        let name = &self.name;
        for ending in [".pgp.MD5", ".MD5"] {
            durable::remove(&self.folder.join(format!("{name}{ending}")))?;
        }
        let unreadable = || format!("cannot read the folder {}", self.folder.display());
        for entry in fs::read_dir(self.folder.join(".")).with_context(unreadable)? {
            let entry = entry.with_context(unreadable)?;
            let file = entry.file_name().to_string_lossy().into_owned();
            let Some(Role::Part { place, .. }) = classify(name, &file) else { continue };
            let stem = match place {
                PartNumber::Lettered(index) => format!("{name}.{}", letters(index)),
                _ => name.clone(),
            };
            let plain = self.sealer.is_none() && file == stem;
            if (plain || file == stem + ".pgp") && entry.path().is_file() {
                durable::remove(&entry.path())?;
            }
        }
        durable::remove(&self.folder.join(format!("{name}.MD5.sig")))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        for file in self.files.iter().rev() {
            // Without the last manifest, what stays is not taken for a complete set.
            let _ = fs::remove_file(self.folder.join(&file.name));
        }
    }
}
