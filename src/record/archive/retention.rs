//! Removing whole chains after `archive_keep`. It goes by the record of what this feed or source
//! has stored, and never by a listing, so no other file can be taken for one of its own.
//!
//! A clock can be wrong, so age is counted along the days of the stored sets.

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use chrono::{NaiveDate, TimeDelta};

use super::contents::Stored;
use super::folder::Archive;
use super::queue::{Item, ItemKind};
use crate::model::Timestamp;
use crate::record::fact::Fact;
use crate::support::durable;
use crate::transport::Transport;

/// A longer step from one set to the next may be a jump of the clock, and counts as one day.
const LONGEST_STEP: TimeDelta = TimeDelta::days(7);
/// For so long after such a step nothing is removed, since what follows it may yet be withdrawn.
const AFTER_JUMP: TimeDelta = TimeDelta::days(31);

impl Archive {
    /// The items of the chains that are older than `archive_keep`, in the order of their removal.
    pub(super) fn expired(&self) -> Result<Vec<Stored>> {
        let keep = self.settings.keep.and_then(|keep| TimeDelta::from_std(keep).ok());
        let Some(keep) = keep else { return Ok(Vec::new()) };
        let today = Timestamp::now().utc().date_naive();
        let mut stored = self.stored_since(NaiveDate::MIN)?;
        let mut expired = Vec::new();
        for (series, starts) in self.notes()?.chains {
            let items = stored.iter().map(|it| &it.record.item);
            let sets: Vec<_> = items
                .filter(|it| it.series == series && it.kind != ItemKind::Notice && it.day <= today)
                .collect();
            let Some(first) = first_day_kept(&sets, &starts, keep) else { continue };
            expired.extend(stored.extract_if(.., |it| {
                it.record.item.series == series && it.record.item.day < first
            }));
        }
        // The latest go first, so that what a killed run leaves is still the start of a chain. A
        // marker goes only after its set.
        expired.sort_by_key(|it| (it.record.item.day, it.record.item.kind != ItemKind::Notice));
        expired.reverse();
        Ok(expired)
    }

    /// Adds to `removed` the name of each item that has gone.
    pub(super) fn remove(
        &self,
        expired: &[Stored],
        transport: &mut dyn Transport,
        removed: &mut Vec<String>,
    ) -> Result<()> {
        for Stored { record, path } in expired.iter().filter(|it| it.path.exists()) {
            let item = &record.item;
            remove_files(item, transport).with_context(|| {
                format!("cannot remove {}, which is older than archive_keep", item.name)
            })?;
            let archive = self.settings.endpoint.identity().to_owned();
            self.record(item, Fact::RemovedFromArchive { archive, stored_as: item.name.clone() })?;
            durable::remove(path)?;
            removed.push(item.name.clone());
        }
        removed.sort();
        Ok(())
    }
}

/// The start of the first chain that has a day to be kept.
fn first_day_kept(
    sets: &[&Item],
    starts: &BTreeSet<NaiveDate>,
    keep: TimeDelta,
) -> Option<NaiveDate> {
    let has_full = |day| sets.iter().any(|set| set.day == day && set.kind == ItemKind::Full);
    let oldest = oldest_day_kept(&sets.iter().map(|set| set.day).collect(), keep)?;
    starts.range(..=oldest).copied().rfind(|day| has_full(*day))
}

/// The first of the `days` that is no more than `keep` before the last. None if all must stay.
fn oldest_day_kept(days: &BTreeSet<NaiveDate>, keep: TimeDelta) -> Option<NaiveDate> {
    let mut age = TimeDelta::zero();
    let mut oldest = None;
    for (later, earlier) in days.iter().rev().zip(days.iter().rev().skip(1)) {
        let step = *later - *earlier;
        if step > LONGEST_STEP && age < AFTER_JUMP {
            return None;
        }
        age += if step > LONGEST_STEP { TimeDelta::days(1) } else { step };
        if age > keep {
            oldest.get_or_insert(*later);
        }
    }
    oldest
}

/// The mark of completion goes first. A file of another size is not the one that was stored.
fn remove_files(item: &Item, transport: &mut dyn Transport) -> Result<()> {
    for file in item.files.iter().rev() {
        if transport.size(&file.name)? == Some(file.bytes) {
            transport.remove(&file.name)?;
        }
    }
    Ok(())
}

#[test]
fn a_clock_that_is_years_ahead_ages_nothing_faster_than_a_right_one() {
    let day = |number| NaiveDate::default() + TimeDelta::days(number);
    for keep in [1, 30, 99, 2557] {
        for wrong_days in 1..60 {
            let days = (0..100).chain(3650..3650 + wrong_days).map(day).collect();
            let oldest = oldest_day_kept(&days, TimeDelta::days(keep));
            let by_right_clock = 99 + wrong_days - keep;
            let expected = match by_right_clock {
                _ if wrong_days <= 31 => None,
                ..=0 => None,
                1..100 => Some(day(by_right_clock)),
                _ => Some(day(by_right_clock + 3550)),
            };
            assert_eq!(oldest, expected, "{keep} {wrong_days}");
        }
    }
}
