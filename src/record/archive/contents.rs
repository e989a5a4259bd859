//! What the state folder records as stored, and whether the archive still has it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use chrono::NaiveDate;

use super::folder::{Archive, paths_in};
use super::queue::{Item, ItemKind, ItemRecord, withdrawal_key};
use crate::model::Timestamp;
use crate::record::fact::Fact;
use crate::record::journal::Journal;
use crate::seal::{SetFile, issue};
use crate::support::durable;
use crate::support::error::Class;
use crate::support::text::some_of;
use crate::transport::Transport;

/// An item that has been stored, and the file that records it.
pub struct Stored {
    pub record: ItemRecord,
    pub path: PathBuf,
}

/// How closely a file in the archive is compared with its record.
#[derive(Clone, Copy, PartialEq)]
pub enum Scrutiny {
    Size,
    Hash,
}

/// The names of items that trying again will not bring back.
#[derive(Debug, thiserror::Error)]
#[error(
    "it has lost or damaged what is no longer at hand: {}. Check that it is mounted, or restore \
     it from a copy. No older chain is removed until the latest is whole",
    some_of(.0, 20)
)]
pub struct Lost(pub Vec<String>);

impl Archive {
    /// Adds a fact about a set to the journal, which has none about reports and notifications.
    pub(super) fn record(&self, item: &Item, fact: Fact) -> Result<()> {
        let tld = item.tld.as_ref().or(self.tld.as_ref());
        let Some(tld) = tld.filter(|_| item.kind != ItemKind::Notice) else { return Ok(()) };
        Journal::new(&self.state, &self.subject).add(tld, item.day, fact)
    }

    /// The items of the days from `first` on, oldest first.
    pub(super) fn stored_since(&self, first: NaiveDate) -> Result<Vec<Stored>> {
        let mut stored = Vec::new();
        for path in paths_in(&self.stored_folder())? {
            if day_of(&path).is_none_or(|day| day >= first) {
                stored.extend(ItemRecord::read(&path)?.map(|record| Stored { record, path }));
            }
        }
        Ok(stored)
    }

    /// Of the same, those that a reader would use: the last of each name, unless it was withdrawn.
    pub(super) fn in_use_since(&self, first: NaiveDate) -> Result<Vec<ItemRecord>> {
        let mut records: Vec<_> =
            self.stored_since(first)?.into_iter().map(|it| it.record).collect();
        records.sort_by_key(|record| record.queued_at);
        let mut latest = BTreeMap::new();
        for record in records {
            latest.insert((record.item.day, issue::split(&record.item.name).0.to_owned()), record);
        }
        let is_withdrawn = |it: &ItemRecord| {
            it.keys.first().is_some_and(|key| self.has_taken(&withdrawal_key(key)))
        };
        Ok(latest.into_values().filter(|record| !is_withdrawn(record)).collect())
    }

    /// The items of each series' current chain. Days to come prove nothing, and are left out.
    pub(super) fn current_chains(&self) -> Result<Vec<ItemRecord>> {
        let today = Timestamp::now().utc().date_naive();
        let mut records = Vec::new();
        for (series, starts) in self.notes()?.chains {
            let Some(start) = starts.range(..=today).next_back() else { continue };
            let since = self.in_use_since(*start)?.into_iter();
            records.extend(since.filter(|it| it.item.series == series && it.item.day <= today));
        }
        Ok(records)
    }

    /// The last set before a `full` one. A chain that has just begun cannot show that a folder is new.
    pub(super) fn set_before(&self, full: &Item) -> Result<Option<ItemRecord>> {
        let chains = self.notes()?.chains;
        let starts = chains.get(&full.series);
        let Some(start) = starts.and_then(|starts| starts.range(..full.day).next_back()) else {
            return Ok(None);
        };
        Ok(self.in_use_since(*start)?.into_iter().rfind(|ItemRecord { item, .. }| {
            item.series == full.series && item.day < full.day && item.kind != ItemKind::Notice
        }))
    }

    /// Whether the archive has each of an item's files.
    pub(super) fn is_whole(
        &self,
        item: &Item,
        scrutiny: Scrutiny,
        transport: &mut dyn Transport,
    ) -> Result<bool> {
        for file in &item.files {
            if transport.size(&file.name)? != Some(file.bytes)
                || scrutiny == Scrutiny::Hash
                    && !has_bytes_of(file, &file.name, &self.folder(), transport)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The name of a record begins with its day.
fn day_of(path: &Path) -> Option<NaiveDate> {
    path.file_name()?.to_str()?.split('.').next()?.parse().ok()
}

/// Reads `name` back into `folder`, and compares its hash. One that cannot be read differs.
pub fn has_bytes_of(
    file: &SetFile,
    name: &str,
    folder: &Path,
    transport: &mut dyn Transport,
) -> Result<bool> {
    const COPY: &str = ".compared";
    let theirs = transport
        .get_at_most(name, &folder.join(COPY), file.bytes)
        .and_then(|()| SetFile::read(folder, COPY));
    durable::remove(&folder.join(COPY))?;
    match theirs {
        Err(error) if Class::of(&error) == Class::Temporary => Err(error),
        theirs => Ok(theirs.is_ok_and(|theirs| theirs.sha256 == file.sha256)),
    }
}
