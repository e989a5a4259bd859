//! Removing whole chains after `archive_keep`. It goes by the record of what this feed or source
//! has stored, and never by a listing, so no other file can be taken for one of its own.

use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};
use chrono::{NaiveDate, TimeDelta};

use super::folder::{Archive, paths_in};
use super::queue::{Item, ItemKind, ItemRecord};
use crate::model::Timestamp;
use crate::support::durable;
use crate::transport::Transport;

impl Archive {
    /// Adds to `removed` the name of each item that has gone.
    pub(super) fn remove_old_chains(
        &self,
        transport: &mut dyn Transport,
        removed: &mut Vec<String>,
    ) -> Result<()> {
        let keep = self.settings.keep.and_then(|keep| TimeDelta::from_std(keep).ok());
        let oldest = keep.and_then(|keep| Timestamp::now().utc().checked_sub_signed(keep));
        let Some(oldest) = oldest.map(|time| time.date_naive()) else { return Ok(()) };
        let mut stored = Vec::new();
        for path in paths_in(&self.stored_folder())? {
            stored.extend(ItemRecord::read(&path)?.map(|record| (record.item, path)));
        }
        for (series, starts) in self.notes()?.chains {
            let own = || stored.iter().filter(|(item, _)| item.series == series);
            let items: Vec<_> = own().map(|(item, _)| item).collect();
            let Some(first) = first_day_kept(&items, &starts, oldest) else { continue };
            if items.iter().all(|item| item.day >= first) {
                continue;
            }
            for item in items.iter().filter(|item| Some(&item.day) >= starts.last()) {
                require_present(item, transport)?;
            }
            // The latest go first, so that what a killed run leaves is still the start of a chain.
            for (item, path) in own().rev().filter(|(item, _)| item.day < first) {
                remove(item, transport).with_context(|| {
                    format!("cannot remove {}, which is older than archive_keep", item.name)
                })?;
                durable::remove(path)?;
                removed.push(item.name.clone());
            }
        }
        removed.sort();
        Ok(())
    }
}

/// The start of the first chain that has a day from `oldest` on, or else of the latest one.
fn first_day_kept(
    items: &[&Item],
    starts: &BTreeSet<NaiveDate>,
    oldest: NaiveDate,
) -> Option<NaiveDate> {
    let has_full = |day| items.iter().any(|item| item.day == day && item.kind == ItemKind::Full);
    let first_needed = items.iter().map(|item| item.day).filter(|day| *day >= oldest).min();
    let limit = first_needed.unwrap_or(NaiveDate::MAX);
    starts.range(..=limit).copied().rfind(|day| has_full(*day))
}

fn require_present(item: &Item, transport: &mut dyn Transport) -> Result<()> {
    for file in &item.files {
        ensure!(
            transport.size(&file.name)? == Some(file.bytes),
            "{} of the latest chain is gone or has changed, so no older chain is removed. The \
             next full set mends that",
            file.name
        );
    }
    Ok(())
}

/// The mark of completion goes first. A file of another size is not the one that was stored.
fn remove(item: &Item, transport: &mut dyn Transport) -> Result<()> {
    for file in item.files.iter().rev() {
        if transport.size(&file.name)? == Some(file.bytes) {
            transport.remove(&file.name)?;
        }
    }
    Ok(())
}
