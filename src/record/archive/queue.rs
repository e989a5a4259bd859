//! The files that wait for the archive. They are hard links, so they take no room of their own
//! while the originals are there, and outlive them.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use super::folder::{Archive, VERSION, paths_in};
use crate::model::{DomainName, Timestamp};
use crate::seal::{SetFile, issue, withdrawal};
use crate::support::durable::{self, Access, DurableFile};
use crate::support::stored;

/// No file of a set has a hidden name.
const DESCRIPTION: &str = ".item.json";

/// Files that are stored together: a set, or a report or a notification that comes alone.
#[derive(Clone, Serialize, Deserialize)]
pub struct Item {
    pub name: String,
    pub kind: ItemKind,
    /// The sets that can follow one another have one series.
    pub series: String,
    pub tld: Option<DomainName>,
    pub day: NaiveDate,
    pub revision: u32,
    /// In the order in which they are stored, so the mark of completion comes last.
    pub files: Vec<SetFile>,
}

/// What an item is to its chain.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ItemKind {
    Full,
    Incremental,
    /// A report, a notification, or the marker of a withdrawn set.
    Notice,
}

impl ItemKind {
    pub fn of_set(is_full: bool) -> Self {
        if is_full { Self::Full } else { Self::Incremental }
    }
}

/// An item as the state folder keeps it, while it waits and once it is stored.
#[derive(Serialize, Deserialize)]
pub struct ItemRecord {
    version: u32,
    pub queued_at: Timestamp,
    /// All that must be forgotten for it to be queued again. It was queued under the first.
    #[serde(default)]
    pub keys: Vec<String>,
    #[serde(flatten)]
    pub item: Item,
}

impl ItemRecord {
    /// None if there is no such file.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        stored::read(path, VERSION, "Remove it")
    }

    /// That of one of the [waiting](Archive::waiting) folders. None if it has just been stored.
    pub fn of_waiting(folder: &Path) -> Result<Option<Self>> {
        let cure = format!("Remove {}, after copying its files to the archive", folder.display());
        stored::read(&folder.join(DESCRIPTION), VERSION, &cure)
    }
}

impl Archive {
    fn queue(&self) -> PathBuf {
        self.folder().join("queue")
    }

    /// The folder of each item that waits, oldest first.
    pub(super) fn waiting(&self) -> Result<Vec<PathBuf>> {
        paths_in(&self.queue())
    }

    pub fn is_queue_empty(&self) -> bool {
        self.waiting().is_ok_and(|waiting| waiting.is_empty())
    }

    /// Queues an item whose files lie in `from`, unless the `key` has been [taken](Self::has_taken).
    /// The `group` is another key by which the caller passes it over. A file without a SHA-256 is
    /// given one.
    pub fn enqueue(
        &self,
        key: &str,
        group: Option<&str>,
        mut item: Item,
        from: &Path,
    ) -> Result<()> {
        if self.has_taken(key) {
            return Ok(());
        }
        for file in item.files.iter_mut().filter(|file| file.sha256.is_none()) {
            *file = SetFile::read(from, &file.name)?;
        }
        let _lock = self.lock_folder()?;
        if self.has_taken(key) {
            return Ok(());
        }
        let incoming = self.queue().join(".incoming");
        durable::remove(&incoming)?;
        durable::create_folder(&incoming, Access::Owner)?;
        for file in &mut item.files {
            let original = from.join(&file.name);
            // A source may itself be an archive.
            file.name = issue::split(&file.name).0.to_owned();
            link_or_copy(&original, &incoming.join(&file.name))?;
        }
        let keys = [key].into_iter().chain(group).map(str::to_owned).collect();
        let record = ItemRecord { version: VERSION, queued_at: Timestamp::now(), keys, item };
        stored::write(&incoming.join(DESCRIPTION), &record)?;
        let last = self.waiting()?.iter().filter_map(|path| number_of(path)).max();
        let number = last.map_or(0, |last| last.saturating_add(1));
        durable::rename(&incoming, &self.queue().join(format!("{number:012}")))?;
        // Killed before this, a run queues the item again, and the archive is found to have it.
        self.note_taken(key)
    }

    /// Whether the set that was queued under a `key` has no marker of its withdrawal.
    pub fn is_unmarked(&self, key: &str) -> bool {
        self.has_taken(key) && !self.has_taken(&withdrawal_key(key))
    }

    /// Queues the marker which says that the `set` with this `key` was withdrawn.
    pub fn enqueue_marker(&self, key: &str, set: Item) -> Result<()> {
        let folder = TempDir::new_in(self.folder()).context("cannot make a temporary folder")?;
        let file = withdrawal::write_marker(folder.path(), &set.name, set.files)?;
        let name = file.name.clone();
        let marker = Item { name, kind: ItemKind::Notice, files: vec![file], ..set };
        self.enqueue(&withdrawal_key(key), None, marker, folder.path())
    }

    /// Takes an item out of the queue, whole or not at all.
    pub(super) fn dequeue(&self, folder: &Path) -> Result<()> {
        let done = self.queue().join(".done");
        durable::remove(&done)?;
        durable::rename(folder, &done)?;
        durable::remove(&done)
    }
}

pub fn withdrawal_key(key: &str) -> String {
    format!("withdrawn {key}")
}

fn number_of(folder: &Path) -> Option<u64> {
    folder.file_name()?.to_str()?.parse().ok()
}

fn link_or_copy(from: &Path, to: &Path) -> Result<()> {
    if fs::hard_link(from, to).is_ok() {
        return Ok(());
    }
    let failed = || format!("cannot copy {}", from.display());
    let mut original = File::open(from).with_context(failed)?;
    let mut copy = DurableFile::create(to, Access::Owner)?;
    io::copy(&mut original, &mut copy).with_context(failed)?;
    copy.commit()
}
