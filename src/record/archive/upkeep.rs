//! What follows the storing: making up for what the archive has lost, and removing old chains.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use chrono::NaiveDate;

use super::contents::{Lost, Scrutiny};
use super::queue::{ItemKind, ItemRecord};
use super::upload::{ArchiveUpdate, Uploader};
use crate::seal::issue;
use crate::support::text::some_of;

/// Queues what a feed or source has at hand, and the archive has not been given.
pub type TakeIn<'a> = dyn FnMut(&mut Uploader) -> Result<()> + 'a;

impl Uploader<'_> {
    /// Holds back `archive_keep` for this update, since the latest chain may be of no use.
    pub fn keep_older_chains(&mut self, reason: String) {
        self.hold.get_or_insert(reason);
    }

    pub(super) fn keep_up(
        &mut self,
        take_in: &mut TakeIn,
        update: &mut ArchiveUpdate,
    ) -> Result<()> {
        let archive = self.archive;
        self.require_present(take_in)?;
        let expired = archive.expired()?;
        if expired.is_empty() {
            return Ok(());
        }
        let notes = archive.notes()?;
        if notes.drill.is_some_and(|drill| drill.failure.is_some()) {
            self.keep_older_chains("the last drill has failed".to_owned());
        }
        if self.hold.is_some() {
            update.hold = self.hold.take();
            return Ok(());
        }
        // A chain is not read back again at each retry.
        if self.stored.is_empty() && !notes.damaged.is_empty() {
            return Err(Lost(notes.damaged).into());
        }
        let damaged = self.faulty(archive.current_chains()?, Scrutiny::Hash)?;
        let damaged = self.store_again(damaged, take_in)?;
        archive.change_notes(|notes| notes.damaged.clone_from(&damaged))?;
        if !damaged.is_empty() {
            return Err(Lost(damaged).into());
        }
        self.with_transport(|transport| archive.remove(&expired, transport, &mut update.removed))
    }

    /// Looks for the current chains, and only if they lack something for all the rest.
    fn require_present(&mut self, take_in: &mut TakeIn) -> Result<()> {
        let archive = self.archive;
        let mut expected = archive.current_chains()?;
        let is_new = |it: &&ItemRecord| {
            it.item.kind == ItemKind::Full && self.stored.contains(&it.item.name)
        };
        let before = expected.iter().filter(is_new).map(|full| archive.set_before(&full.item));
        let before = before.collect::<Result<Vec<_>>>()?;
        expected.extend(before.into_iter().flatten());
        if self.faulty(expected, Scrutiny::Size)?.is_empty() {
            return Ok(());
        }
        let listing = self.with_transport(|transport| transport.list())?;
        let sizes: BTreeMap<_, _> = listing.into_iter().map(|it| (it.name, it.bytes)).collect();
        let mut gone = archive.in_use_since(NaiveDate::MIN)?;
        gone.retain(|it| {
            it.item.files.iter().any(|file| sizes.get(&file.name) != Some(&file.bytes))
        });
        let lost = self.store_again(gone, take_in)?;
        if lost.is_empty() { Ok(()) } else { Err(Lost(lost).into()) }
    }

    fn faulty(&mut self, records: Vec<ItemRecord>, scrutiny: Scrutiny) -> Result<Vec<ItemRecord>> {
        let archive = self.archive;
        let mut faulty = Vec::new();
        for record in records {
            if !self.with_transport(|it| archive.is_whole(&record.item, scrutiny, it))? {
                faulty.push(record);
            }
        }
        Ok(faulty)
    }

    /// Has them taken in as if they were new. Gives the names of those that were not at hand.
    fn store_again(
        &mut self,
        records: Vec<ItemRecord>,
        take_in: &mut TakeIn,
    ) -> Result<Vec<String>> {
        if records.is_empty() {
            return Ok(Vec::new());
        }
        let archive = self.archive;
        for key in records.iter().flat_map(|record| &record.keys) {
            archive.forget_taken(key)?;
        }
        let earlier = self.stored.len();
        let taken = take_in(self);
        for key in records.iter().filter_map(|record| record.keys.first()) {
            archive.note_taken(key)?;
        }
        self.store_waiting().and(taken)?;
        let again = &self.stored[earlier..];
        if !again.is_empty() {
            tracing::warn!(
                "the archive {} had lost or damaged what is now stored again: {}",
                archive.settings.endpoint,
                some_of(again, 20)
            );
        }
        let again: BTreeSet<_> = again.iter().map(|name| issue::split(name).0).collect();
        let names = records.into_iter().map(|record| record.item.name);
        Ok(names.filter(|name| !again.contains(issue::split(name).0)).collect())
    }
}
