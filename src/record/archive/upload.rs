//! Moving what waits into the archive, without ever replacing a file there.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Error, Result};

use super::contents::{Lost, has_bytes_of};
use super::folder::{Archive, FailureNote, file_name_for};
use super::queue::{Item, ItemRecord};
use crate::model::Timestamp;
use crate::record::fact::Fact;
use crate::seal::issue;
use crate::support::error::{Class, find, temporary};
use crate::support::failure::{Failure, Stage};
use crate::support::lock::Lock;
use crate::support::text::some_of;
use crate::support::{progress, stored};
use crate::transport::{Connections, LocalFile, Transport};

/// What one update of an archive has done.
#[derive(Default)]
pub struct ArchiveUpdate {
    /// The items, by their names in the archive.
    pub stored: Vec<String>,
    pub removed: Vec<String>,
    /// Why chains that are older than `archive_keep` have stayed.
    pub hold: Option<String>,
    /// Unless files are lost, it is worth retrying, since all that has failed still waits.
    pub failure: Option<Failure>,
}

/// Stores the items of one archive, whose lock it holds.
pub struct Uploader<'a> {
    pub(super) archive: &'a Archive,
    connections: &'a mut Connections,
    retries: u32,
    pub(super) stored: Vec<String>,
    pub(super) hold: Option<String>,
    error: Option<Error>,
    _lock: Lock,
}

impl Archive {
    /// Lets `take_in` queue what is new, stores all that waits and all that has been lost, and
    /// removes the chains that have become too old. With nothing to do, it does not connect.
    pub fn update(
        &self,
        connections: &mut Connections,
        retries: u32,
        mut take_in: impl FnMut(&mut Uploader) -> Result<()>,
    ) -> ArchiveUpdate {
        let mut update = ArchiveUpdate::default();
        let outcome =
            Lock::take(&self.state, &format!("archive-{}", self.owner())).and_then(|lock| {
                let stored = Vec::new();
                let mut uploader = Uploader {
                    archive: self,
                    connections,
                    retries,
                    stored,
                    hold: None,
                    error: None,
                    _lock: lock,
                };
                let taken = take_in(&mut uploader);
                let mut outcome = uploader.store_waiting();
                if taken.is_err() {
                    uploader.keep_older_chains("what is new could not all be taken in".to_owned());
                }
                let has_failed_before = || self.notes().is_ok_and(|it| it.failure.is_some());
                if outcome.is_ok() && (!uploader.stored.is_empty() || has_failed_before()) {
                    outcome = uploader.keep_up(&mut take_in, &mut update);
                }
                update.stored = uploader.stored;
                let outcome = outcome.and(taken);
                let noted = self.note_outcome(&outcome);
                outcome.and(noted)
            });
        update.failure = outcome.err().map(|error| {
            let class =
                if find::<Lost>(&error).is_some() { Class::Failed } else { Class::Temporary };
            let error = class.error(error.context("the archive has failed"));
            Failure::new(self.subject.clone(), Stage::Archive, &error)
        });
        update
    }

    fn note_outcome(&self, outcome: &Result<()>) -> Result<()> {
        self.change_notes(|notes| {
            let since = notes.failure.as_ref().map_or_else(Timestamp::now, |last| last.since);
            let error = outcome.as_ref().err();
            notes.failure = error.map(|error| FailureNote { since, message: format!("{error:#}") });
        })
    }

    /// Writes a test file, and says what it has found.
    pub fn check(&self, connections: &mut Connections) -> Result<String> {
        let endpoint = &self.settings.endpoint;
        let probe = connections.with_retries(endpoint, 0, "", |it| it.open(endpoint)?.probe())?;
        Ok(probe.found.to_owned())
    }
}

impl ArchiveUpdate {
    /// A line for each thing that it has done to the archive at a `place`.
    pub fn describe(&self, place: &str) -> Vec<String> {
        let mut lines = Vec::new();
        if !self.stored.is_empty() {
            lines.push(format!("archived {} in {place}", some_of(&self.stored, 20)));
        }
        if !self.removed.is_empty() {
            let removed = some_of(&self.removed, 20);
            lines.push(format!("removed {removed} from {place}, after archive_keep"));
        }
        if let Some(reason) = &self.hold {
            lines
                .push(format!("kept chains that are older than archive_keep in {place}: {reason}"));
        }
        lines
    }
}

impl Uploader<'_> {
    /// Whether something could not be stored, so that this update stores nothing more.
    pub fn has_failed(&self) -> bool {
        self.error.is_some()
    }

    /// Stores what waits now, oldest first.
    pub fn flush(&mut self) {
        if !self.has_failed() {
            self.error = self.store_all().err();
        }
    }

    pub(super) fn store_waiting(&mut self) -> Result<()> {
        self.flush();
        self.error.take().map_or(Ok(()), Err)
    }

    pub(super) fn with_transport<T>(
        &mut self,
        mut work: impl FnMut(&mut dyn Transport) -> Result<T>,
    ) -> Result<T> {
        let endpoint = &self.archive.settings.endpoint;
        let what = format!("the archive {endpoint}");
        self.connections.with_retries(endpoint, self.retries, &what, |it| work(it.open(endpoint)?))
    }

    /// One item that is damaged or refused holds up only the later issues of itself.
    fn store_all(&mut self) -> Result<()> {
        let mut failed = BTreeSet::new();
        let mut first_error = None;
        for folder in self.archive.waiting()? {
            let stored = ItemRecord::of_waiting(&folder).and_then(|record| {
                let record = record.with_context(|| {
                    format!("{} is not of noonday's making. Move it away", folder.display())
                })?;
                let name = record.item.name.clone();
                if failed.insert(name.clone()) {
                    self.store(&folder, record).with_context(|| format!("cannot store {name}"))?;
                    failed.remove(&name);
                }
                Ok(())
            });
            match stored {
                Err(error) if Class::of(&error) != Class::Failed => return Err(error),
                stored => first_error = first_error.or(stored.err()),
            }
        }
        first_error.map_or(Ok(()), Err)
    }

    fn store(&mut self, folder: &Path, mut record: ItemRecord) -> Result<()> {
        let archive = self.archive;
        let number = self.with_transport(|transport| put_item(&record.item, folder, transport))?;
        let item = &mut record.item;
        let stored_as = issue::name(&item.name, number);
        let fact = Fact::Archived {
            set: item.name.clone(),
            revision: item.revision,
            archive: archive.settings.endpoint.identity().to_owned(),
            stored_as: stored_as.clone(),
            sha256: item.files.last().and_then(|file| file.sha256.clone()),
        };
        archive.record(item, fact)?;
        for file in &mut item.files {
            file.name = issue::name(&file.name, number);
        }
        item.name.clone_from(&stored_as);
        let name = format!("{}.{}.json", item.day, file_name_for(&stored_as));
        stored::write(&archive.stored_folder().join(name), &record)?;
        archive.dequeue(folder)?;
        self.stored.push(stored_as);
        Ok(())
    }
}

/// Completes the latest issue of an item if all that lies there is ours, or else stores the next.
/// Gives the number of that issue.
fn put_item(item: &Item, folder: &Path, transport: &mut dyn Transport) -> Result<u32> {
    let mut number = 1;
    let mut sizes = sizes_of(item, number, transport)?;
    while sizes.iter().any(Option::is_some) {
        let later = sizes_of(item, number + 1, transport)?;
        if later.iter().all(Option::is_none) && is_ours(item, number, &sizes, folder, transport)? {
            break;
        }
        number += 1;
        sizes = later;
    }
    let absent = || item.files.iter().zip(&sizes).filter(|(_, size)| size.is_none());
    let bytes = absent().map(|(file, _)| file.bytes).sum();
    let bar = progress::bar(format!("archiving {}", item.name), Some(bytes));
    for (file, _) in absent() {
        let path = folder.join(&file.name);
        let local = LocalFile::open(&path, file.sha256.as_deref())?;
        let name = issue::name(&file.name, number);
        if !transport.put_new(local, &name)? {
            return Err(temporary(format!("someone else has just stored {name}")));
        }
        bar.inc(file.bytes);
    }
    Ok(number)
}

/// For each of an item's files, the size of what has its name in one issue.
fn sizes_of(item: &Item, number: u32, transport: &mut dyn Transport) -> Result<Vec<Option<u64>>> {
    item.files.iter().map(|file| transport.size(&issue::name(&file.name, number))).collect()
}

/// Only its bytes prove that a file is ours, so one that cannot be read back is not.
fn is_ours(
    item: &Item,
    number: u32,
    sizes: &[Option<u64>],
    folder: &Path,
    transport: &mut dyn Transport,
) -> Result<bool> {
    let present = item.files.iter().zip(sizes).filter_map(|(file, size)| Some((file, (*size)?)));
    if present.clone().any(|(file, size)| file.bytes != size) {
        return Ok(false);
    }
    for (file, _) in present {
        if !has_bytes_of(file, &issue::name(&file.name, number), folder, transport)? {
            return Ok(false);
        }
    }
    Ok(true)
}
