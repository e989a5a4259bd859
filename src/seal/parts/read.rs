//! Opens the parts of a set as one stream, and tells one kind of damage from another.

use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};

use super::expected::{self, ChecksumOf, ManifestEntry, Part};
use crate::seal::PartSet;
use crate::seal::framing::is_sealed;
use crate::seal::manifest::{self, Checksum, Checksummed};
use crate::seal::open::{ByteBudget, Opener};
use crate::seal::pipe::{self, Background};
use crate::seal::verify::UNSIGNED;
use crate::support::error::Fault;
use crate::support::progress;

impl Opener {
    /// The joined text of a set. Its end comes only after every signature and manifest has
    /// passed. What can be checked without decrypting is checked before this returns.
    pub fn open_parts(
        &self,
        folder: &Path,
        set: &PartSet,
        allow_plain: bool,
    ) -> Result<Box<dyn Read + Send>> {
        let reading =
            PartReader::prepare(self, folder, set, allow_plain).context("cannot open it")?;
        Ok(Box::new(Background::reader(move |sink| {
            reading.write_to(sink).context("cannot open it")
        })?))
    }
}

struct PartReader {
    opener: Opener,
    parts: Vec<Part>,
    sealed: bool,
}

impl PartReader {
    fn prepare(opener: &Opener, folder: &Path, set: &PartSet, allow_plain: bool) -> Result<Self> {
        // The first part speaks for all: a later plain one may begin with any byte.
        let first = set.parts().first().map(|(_, name)| folder.join(name));
        let sealed = match &first {
            Some(first) => is_sealed(first)?,
            None => false,
        };
        if let Some(first) = first
            && sealed
        {
            opener.require_keys(&first)?;
        }
        let parts = expected::parts(opener, folder, set)?;
        let mut reading = Self { opener: opener.clone(), parts, sealed };
        for index in 0..reading.parts.len() {
            reading.check_file(index)?;
        }
        if let Some(first) = reading.parts.first()
            && !sealed
            && !allow_plain
        {
            bail!("{} is plain, so {UNSIGNED}", first.name);
        }
        Ok(reading)
    }

    /// Checks the claims about a file as it lies, and settles which are about its text.
    fn check_file(&mut self, index: usize) -> Result<()> {
        let part = &mut self.parts[index];
        if part.manifest_entries.iter().all(|entry| entry.about == ChecksumOf::Text) {
            return Ok(());
        }
        let found = manifest::checksum_of(&part.path)?;
        for entry in
            part.manifest_entries.iter_mut().filter(|entry| entry.about == ChecksumOf::Either)
        {
            let of_text = self.sealed && entry.checksum != found;
            entry.about = if of_text { ChecksumOf::Text } else { ChecksumOf::File };
        }
        let part = &self.parts[index];
        let Some(entry) = mismatched_entry(part, ChecksumOf::File, found) else { return Ok(()) };
        let reason = self.swapped(found).unwrap_or_else(|| self.diagnose(part));
        Err(mismatch(part, entry, &reason))
    }

    fn swapped(&self, found: Checksum) -> Option<String> {
        let lists =
            |part: &&Part| part.manifest_entries.iter().any(|entry| entry.checksum == found);
        let other = self.parts.iter().find(lists)?;
        Some(format!("parts are swapped, and it holds what belongs in {}", other.name))
    }

    /// Opens a file that fails its checksum, only to learn what is wrong with it.
    fn diagnose(&self, part: &Part) -> String {
        if !self.sealed {
            return "it is damaged or truncated. Fetch it again".into();
        }
        let mut text = Checksummed::new(io::sink());
        if let Err(reason) = self.opener.unseal(&part.path, &mut text, &mut ByteBudget::new()) {
            return format!("{reason:#}");
        }
        if part.manifest_entries.iter().any(|entry| entry.checksum == text.checksum()) {
            "its text is right, so that manifest is wrong or the part was sealed again".into()
        } else {
            self.misplaced(text.checksum())
        }
    }

    /// Why a part that opens well has the wrong text.
    fn misplaced(&self, found: Checksum) -> String {
        self.swapped(found).unwrap_or_else(|| {
            if self.sealed {
                "it is intact and well signed, so it is from another set or issue".into()
            } else {
                "it is damaged or truncated. Fetch it again".into()
            }
        })
    }

    fn write_to(&self, sink: &mut impl Write) -> Result<()> {
        let mut budget = ByteBudget::new();
        for part in &self.parts {
            let mut text = Checksummed::new(&mut *sink);
            let copied = if self.sealed {
                self.opener.unseal(&part.path, &mut text, &mut budget)
            } else {
                copy_plain(&part.path, &mut text)
            };
            copied.with_context(|| part.name.clone())?;
            if let Some(entry) = mismatched_entry(part, ChecksumOf::Text, text.checksum()) {
                return Err(mismatch(part, entry, &self.misplaced(text.checksum())));
            }
        }
        Ok(())
    }
}

fn copy_plain(path: &Path, sink: &mut impl Write) -> Result<()> {
    Ok(pipe::pump(&mut BufReader::with_capacity(pipe::BLOCK, progress::reading(path)?), sink)?)
}

fn mismatched_entry(part: &Part, about: ChecksumOf, found: Checksum) -> Option<&ManifestEntry> {
    part.manifest_entries.iter().find(|entry| entry.about == about && entry.checksum != found)
}

fn mismatch(part: &Part, entry: &ManifestEntry, reason: &str) -> anyhow::Error {
    let error =
        anyhow!("{} does not match its checksum in {}: {reason}", part.name, entry.manifest);
    Fault::Transit.blame(error)
}
