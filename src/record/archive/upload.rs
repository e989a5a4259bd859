//! Moving what waits into the archive, without ever replacing a file there.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Error, Result};

use super::folder::{Archive, FailureNote, file_name_for};
use super::queue::{Item, ItemKind, ItemRecord};
use crate::model::Timestamp;
use crate::record::fact::Fact;
use crate::record::journal::Journal;
use crate::seal::{SetFile, issue};
use crate::support::error::{Class, temporary};
use crate::support::failure::{Failure, Stage};
use crate::support::lock::Lock;
use crate::support::text::some_of;
use crate::support::{durable, progress, stored};
use crate::transport::{Connections, LocalFile, Transport};

/// What one update of an archive has done.
#[derive(Default)]
pub struct ArchiveUpdate {
    /// The items, by their names in the archive.
    pub stored: Vec<String>,
    pub removed: Vec<String>,
    /// It is always worth retrying, since all that has failed still waits.
    pub failure: Option<Failure>,
}

/// Stores the items of one archive, whose lock it holds.
pub struct Uploader<'a> {
    archive: &'a Archive,
    connections: &'a mut Connections,
    retries: u32,
    stored: Vec<String>,
    error: Option<Error>,
    _lock: Lock,
}

impl Archive {
    /// Lets `take_in` queue what is new, stores all that waits, and removes the chains that have
    /// become too old. With nothing to do, it does not connect.
    pub fn update(
        &self,
        connections: &mut Connections,
        retries: u32,
        take_in: impl FnOnce(&mut Uploader) -> Result<()>,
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
                    error: None,
                    _lock: lock,
                };
                let taken = take_in(&mut uploader);
                let outcome = uploader.finish(&mut update).and(taken);
                let noted = self.note_outcome(&outcome);
                outcome.and(noted)
            });
        update.failure = outcome.err().map(|error| {
            let error = temporary(error.context("the archive has failed"));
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

    fn finish(&mut self, update: &mut ArchiveUpdate) -> Result<()> {
        self.flush();
        update.stored = std::mem::take(&mut self.stored);
        if let Some(error) = self.error.take() {
            return Err(error);
        }
        let archive = self.archive;
        if update.stored.is_empty() && archive.notes()?.failure.is_none() {
            return Ok(());
        }
        self.with_transport(|transport| archive.remove_old_chains(transport, &mut update.removed))
    }

    fn with_transport<T>(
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
        let tld = item.tld.as_ref().or(archive.tld.as_ref());
        if let Some(tld) = tld.filter(|_| item.kind != ItemKind::Notice) {
            let fact = Fact::Archived {
                set: item.name.clone(),
                revision: item.revision,
                archive: archive.settings.endpoint.identity().to_owned(),
                stored_as: stored_as.clone(),
            };
            Journal::new(&archive.state, &archive.subject).add(tld, item.day, fact)?;
        }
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
    const COPY: &str = ".compared";
    let present = item.files.iter().zip(sizes).filter_map(|(file, size)| Some((file, (*size)?)));
    if present.clone().any(|(file, size)| file.bytes != size) {
        return Ok(false);
    }
    for (file, size) in present {
        let name = issue::name(&file.name, number);
        let theirs = transport
            .get_at_most(&name, &folder.join(COPY), size)
            .and_then(|()| SetFile::read(folder, COPY));
        durable::remove(&folder.join(COPY))?;
        match theirs {
            Ok(theirs) if theirs.sha256 == file.sha256 => {}
            Err(error) if Class::of(&error) == Class::Temporary => return Err(error),
            _ => return Ok(false),
        }
    }
    Ok(true)
}
