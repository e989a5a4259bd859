//! One feed's or source's archive, and what the state folder remembers of it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use super::settings::ArchiveSettings;
use crate::model::{DomainName, Timestamp};
use crate::support::durable::{self, Access};
use crate::support::failure::Subject;
use crate::support::stored;

/// Of the notes, and of each item.
pub const VERSION: u32 = 1;

/// The archive of one feed or source. Several threads and processes may use it at once.
#[derive(Clone)]
pub struct Archive {
    pub settings: ArchiveSettings,
    pub subject: Subject,
    /// The TLD of the sets whose names have none, if that is known.
    pub tld: Option<DomainName>,
    pub(super) state: PathBuf,
}

/// The little that each run and `status` need to know.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Notes {
    version: u32,
    /// By series: the days of the full sets that chains are known to be built on.
    pub chains: BTreeMap<String, BTreeSet<NaiveDate>>,
    pub failure: Option<FailureNote>,
    pub drill: Option<DrillNote>,
    /// The items of the current chain that had other hashes when it was last read back.
    #[serde(default)]
    pub damaged: Vec<String>,
}

/// Why the last update failed, and since when each has.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct FailureNote {
    pub since: Timestamp,
    pub message: String,
}

/// How the last drill ended.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct DrillNote {
    pub at: Timestamp,
    /// The day that it restored.
    pub day: NaiveDate,
    /// Why it failed, in words that name no object. None if it passed.
    pub failure: Option<String>,
}

impl Archive {
    pub fn new(settings: &ArchiveSettings, state: &Path, subject: Subject) -> Self {
        Self { settings: settings.clone(), subject, tld: None, state: state.to_owned() }
    }

    /// Its name in the state folder.
    pub(super) fn owner(&self) -> String {
        let (kind, name) = self.subject.kind_and_name();
        format!("{kind}-{name}")
    }

    pub(super) fn folder(&self) -> PathBuf {
        self.state.join("archive").join(self.owner())
    }

    /// An archive at another location starts with nothing, and is given all that is still at hand.
    fn place(&self) -> PathBuf {
        self.folder().join(file_name_for(self.settings.endpoint.identity()))
    }

    pub(super) fn stored_folder(&self) -> PathBuf {
        self.place().join("stored")
    }

    /// Waits for whoever else is changing the queue or the notes, which never takes the network.
    pub(super) fn lock_folder(&self) -> Result<File> {
        durable::create_folder(&self.folder(), Access::Owner)?;
        let path = self.folder().join("folder.lock");
        let file = File::options().create(true).append(true).open(&path);
        file.and_then(|file| file.lock().map(|()| file))
            .with_context(|| format!("cannot lock {}", path.display()))
    }

    fn mark(&self, key: &str) -> PathBuf {
        self.place().join("taken").join(file_name_for(key))
    }

    /// Whether what the `key` stands for has been queued, now or at any time before.
    pub fn has_taken(&self, key: &str) -> bool {
        self.mark(key).exists()
    }

    pub fn note_taken(&self, key: &str) -> Result<()> {
        durable::create_folder(&self.place().join("taken"), Access::Owner)?;
        durable::create_empty(&self.mark(key))
    }

    pub(super) fn forget_taken(&self, key: &str) -> Result<()> {
        durable::remove(&self.mark(key))
    }

    pub(super) fn notes(&self) -> Result<Notes> {
        let notes = stored::read(&self.place().join("notes.json"), VERSION, "Remove it")?;
        Ok(notes.unwrap_or_default())
    }

    /// Writes nothing if the `change` makes no difference.
    pub(super) fn change_notes(&self, change: impl FnOnce(&mut Notes)) -> Result<()> {
        let _lock = self.lock_folder()?;
        let before = self.notes()?;
        let mut notes = before.clone();
        change(&mut notes);
        if notes == before {
            return Ok(());
        }
        stored::write(&self.place().join("notes.json"), &Notes { version: VERSION, ..notes })
    }

    /// Tells it that chains of a series are built on the full sets of these `days`, and the current
    /// one on the last. A full set that was withdrawn or could not be loaded begins no chain.
    pub fn note_chains(&self, series: &str, days: &BTreeSet<NaiveDate>) -> Result<()> {
        let Some(current) = days.last() else { return Ok(()) };
        self.change_notes(|notes| {
            let known = notes.chains.entry(series.to_owned()).or_default();
            known.retain(|day| day < current);
            known.extend(days);
        })
    }

    pub fn last_drill(&self) -> Result<Option<DrillNote>> {
        Ok(self.notes()?.drill)
    }

    pub fn note_drill(&self, drill: DrillNote) -> Result<()> {
        self.change_notes(|notes| {
            if drill.failure.is_none() {
                notes.damaged.clear();
            }
            notes.drill = Some(drill);
        })
    }
}

pub fn file_name_for(key: &str) -> String {
    format!("{:032x}", xxh3_128(key.as_bytes()))
}

/// What is not hidden in a folder, in the order of the names. One that is not there has nothing.
pub fn paths_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let failed = || format!("cannot list {}", folder.display());
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.with_context(failed)?,
    };
    let mut paths = Vec::new();
    for entry in entries {
        let entry = entry.with_context(failed)?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") {
            paths.push(entry.path());
        }
    }
    paths.sort();
    Ok(paths)
}
