//! One document on the disk: a single file, or the files of a set.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result, bail, ensure};
use chrono::{Days, NaiveDate};
use xxhash_rust::xxh3::Xxh3;

use crate::format::{Counts, Document, Sink, whois_data};
use crate::model::{Heading, Syntax, Timestamp};
use crate::seal::{self, DecryptionKey, Opener, PartSet, SenderKey, parts};
use crate::support::error::usage;
use crate::support::findings::Findings;
use crate::support::progress::{self, Ticker};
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
        Ok(Offer::among(&names)
            .into_iter()
            .map(|offer| Self::Set { folder: folder.to_owned(), set: offer.set })
            .collect())
    }

    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Set { folder, set } => folder.join(&set.name).display().to_string(),
        }
    }

    fn open(&self, keys: &Keys) -> Result<Box<dyn Read + Send>> {
        match self {
            Self::Set { folder, set } => keys.opener.open_parts(folder, set, !keys.needs_signature),
            Self::File(path)
                if keys.needs_signature || path.is_file() && seal::is_sealed(path)? =>
            {
                keys.opener.open_file(path)
            }
            Self::File(path) => {
                let file = File::open(path).context("cannot read it")?;
                let bar = progress::bar("reading", Some(file.metadata()?.len()));
                Ok(Box::new(bar.wrap_read(file)))
            }
        }
    }

    /// Reads the whole document, and gives a digest of its text too. What `sink` was given is verified only once this has succeeded.
    pub fn read(
        &self,
        keys: &Keys,
        findings: &Findings,
        sink: &mut Sink,
    ) -> Result<(Heading, Counts, String)> {
        let mut progress =
            matches!(self, Self::Set { .. }).then(|| Ticker::new("reading: objects", None));
        let mut sink_failed = false;
        let hash = Arc::new(Mutex::new(Xxh3::new()));
        let read =
            Document::open(Box::new(Hashed(self.open(keys)?, hash.clone()))).and_then(|document| {
                document.read(findings, &mut |change| {
                    progress.iter_mut().for_each(Ticker::tick);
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
        self.agree(&mut heading)?;
        let digest = hash.lock().unwrap_or_else(PoisonError::into_inner).digest128();
        Ok((heading, counts, format!("{digest:032x}")))
    }

    /// Checks a set's name against its type and date, and takes its day from the name.
    fn agree(&self, heading: &mut Heading) -> Result<()> {
        let (Self::Set { set, .. }, Syntax::WhoisData) = (self, heading.syntax) else {
            return Ok(());
        };
        let (named_full, named_day) =
            whois_data::parse_name(&set.name, heading.day).context("its name has no date")?;
        if named_full != heading.is_full() {
            bail!(
                "its name and its type disagree: it is {} set",
                if named_full { "an incremental" } else { "a full" }
            );
        }
        // A snapshot that is late falls on the date after its data day. Our own sets say which that is.
        let days: &[NaiveDate] = &[named_day, named_day + Days::new(1)];
        let late = heading.id.is_empty()
            && heading.as_of.utc() < days[1].and_time(whois_data::CUTOFF).and_utc();
        ensure!(
            days.contains(&heading.as_of.utc().date_naive()) && (heading.day == named_day || late),
            "its name and its date disagree: it is the set of {}, as of {}",
            heading.day,
            heading.as_of
        );
        heading.day = named_day;
        Ok(())
    }
}

/// A set, and what its name says of it.
pub struct Offer {
    pub set: PartSet,
    /// Sets of one chain follow each other.
    pub chain: String,
    pub day: NaiveDate,
    pub is_full: bool,
}

impl Offer {
    /// The sets among a folder's file names, oldest first, and of one day the incremental one first.
    pub fn among(names: &[String]) -> Vec<Offer> {
        let today = Timestamp::now().utc().date_naive();
        let offers = parts::group(names).into_iter().map(|set| {
            // One whose name has no date is refused when it is read.
            let (is_full, day) =
                whois_data::parse_name(&set.name, today).unwrap_or((true, NaiveDate::MIN));
            Offer { set, chain: String::new(), day, is_full }
        });
        let mut offers: Vec<_> = offers.collect();
        offers.sort_by_key(|offer| (offer.day, offer.is_full));
        offers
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
