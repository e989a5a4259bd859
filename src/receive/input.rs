//! One document on the disk: a single file, or the files of a set.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use xxhash_rust::xxh3::Xxh3;

use super::offer::{self, Offer};
use crate::format::{Counts, Document, Purpose, Sink};
use crate::model::{Extent, Heading};
use crate::seal::ryde::Name;
use crate::seal::{self, DecryptionKey, Opener, PartSet, SenderKey};
use crate::support::error::usage;
use crate::support::findings::Findings;
use crate::support::progress;
use crate::support::secret::{PASSPHRASE_VARIABLE, Secret};

/// What opens sealed documents. With a sender's key, every document must bear its signature.
pub struct Keys {
    opener: Opener,
    pub needs_signature: bool,
}

impl Keys {
    pub fn load(
        key: Option<&Path>,
        passphrase_file: Option<&Path>,
        sender: Option<&Path>,
        legacy: bool,
    ) -> Result<Self> {
        let passphrase = Secret::load(passphrase_file, PASSPHRASE_VARIABLE)?;
        let key =
            key.map(|path| DecryptionKey::load(path, passphrase.as_ref(), legacy)).transpose()?;
        let sender = sender.map(|path| SenderKey::load(path, legacy)).transpose()?;
        Ok(Self { needs_signature: sender.is_some(), opener: Opener::new(key, sender) })
    }
}

#[derive(PartialEq)]
pub enum Input {
    File(PathBuf),
    Set { folder: PathBuf, set: PartSet },
}

impl Input {
    /// The documents that `paths` name. A folder stands for its sets, oldest first, and any file
    /// of a set for the whole set.
    pub fn gather(paths: &[PathBuf]) -> Result<Vec<Input>> {
        let mut inputs = Vec::new();
        for path in paths {
            let metadata = fs::metadata(path)
                .map_err(|error| usage(format!("cannot read {}: {error}", path.display())))?;
            let found = if metadata.is_dir() {
                let sets = Self::sets_in(path)?;
                ensure!(!sets.is_empty(), "{} holds no data set or deposit", path.display());
                sets
            } else {
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                let sets = Self::sets_in(path.parent().unwrap_or(path)).unwrap_or_default();
                let has_it = |set: &PartSet| set.files.iter().any(|file| *file == name);
                let own = sets
                    .into_iter()
                    .find(|input| matches!(input, Self::Set { set, .. } if has_it(set)));
                vec![own.unwrap_or(Self::File(path.clone()))]
            };
            for input in found {
                if !inputs.contains(&input) {
                    inputs.push(input);
                }
            }
        }
        Ok(inputs)
    }

    fn sets_in(folder: &Path) -> Result<Vec<Input>> {
        let entries = fs::read_dir(Path::new(".").join(folder))
            .with_context(|| format!("cannot read {}", folder.display()))?;
        let files = entries.flatten().filter(|entry| entry.path().is_file());
        let names: Vec<_> =
            files.filter_map(|entry| entry.file_name().into_string().ok()).collect();
        let sets = Offer::among(&names)
            .into_iter()
            .map(|offer| Self::Set { folder: folder.to_owned(), set: offer.set });
        // Beside its sealed files, a plain deposit is what someone has opened by hand.
        let plain = names
            .iter()
            .filter_map(|file| Some((Name::parse(file.strip_suffix(".xml")?)?.0, file)));
        let plain = plain.filter(|(name, _)| {
            names.iter().filter_map(|file| Name::of_file(file)).all(|sealed| sealed.0 != *name)
        });
        Ok(sets
            .chain(
                BTreeMap::from_iter(plain).into_values().map(|file| Self::File(folder.join(file))),
            )
            .collect())
    }

    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Set { folder, set } => folder.join(&set.name).display().to_string(),
        }
    }

    /// Whether what is here of it is sound, and a part has yet to come.
    pub(super) fn lacks_a_part(&self, keys: &Keys) -> bool {
        matches!(self, Self::Set { folder, set } if set.lacks_a_part(folder, &keys.opener))
    }

    fn is_named_thin(&self) -> bool {
        let name = self.name().to_ascii_lowercase();
        name.rsplit('/').next().is_some_and(|file| file.contains("_thin_"))
    }

    fn open(&self, keys: &Keys) -> Result<Box<dyn Read + Send>> {
        match self {
            Self::Set { folder, set } => set.open(folder, &keys.opener, !keys.needs_signature),
            Self::File(path)
                if keys.needs_signature || path.is_file() && seal::is_sealed(path)? =>
            {
                keys.opener.open_file(path)
            }
            Self::File(path) => Ok(Box::new(progress::reading(path).context("cannot read it")?)),
        }
    }

    /// Reads the whole document, and gives a digest of its text too. What `sink` was given is
    /// verified only once this has succeeded.
    pub fn read(
        &self,
        keys: &Keys,
        purpose: Purpose,
        findings: &Findings,
        sink: &mut Sink,
    ) -> Result<(Heading, Counts, String)> {
        let mut sink_failed = false;
        let hash = Arc::new(Mutex::new(Xxh3::new()));
        let read =
            Document::open(Box::new(Hashed(self.open(keys)?, hash.clone()))).and_then(|document| {
                document.read(purpose, findings, &mut |change| {
                    sink(change).inspect_err(|_| sink_failed = true)
                })
            });
        let (mut heading, counts) = match read {
            Ok(read) => read,
            Err(error) if sink_failed || !keys.needs_signature => return Err(error),
            // Damage to a sealed file can spoil its XML long before the signature shows the cause.
            Err(error) => {
                io::copy(&mut self.open(keys)?, &mut io::sink())?;
                return Err(error);
            }
        };
        if let Self::Set { set, .. } = self {
            offer::agree(set, &mut heading, findings)?;
        }
        // Content can only suggest that a deposit is thin.
        if purpose != Purpose::Verify && heading.extent == Extent::Thin && !self.is_named_thin() {
            heading.extent = Extent::Full;
        }
        let digest = hash.lock().unwrap_or_else(PoisonError::into_inner).digest128();
        Ok((heading, counts, format!("{digest:032x}")))
    }
}

/// Hashes what is read through it.
struct Hashed<R>(R, Arc<Mutex<Xxh3>>);

impl<R: Read> Read for Hashed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        self.1.lock().unwrap_or_else(PoisonError::into_inner).update(&buffer[..length]);
        Ok(length)
    }
}
