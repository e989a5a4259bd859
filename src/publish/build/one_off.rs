//! Work on the current data that is no part of any chain: a one-off set, or a dry run.

use std::path::Path;

use anyhow::{Result, anyhow};
use chrono::NaiveDate;
use tempfile::TempDir;

use super::previous::{Prediction, PreviousSet};
use super::set::SetBuilder;
use super::shared::SharedSnapshot;
use crate::model::{ObjectKind, Timestamp};
use crate::publish::feed::Feed;
use crate::publish::ledger::{Edition, FeedHistory, Ledger, SetKinds, SnapshotRecord};
use crate::publish::report::{FeedReport, SetReport};
use crate::publish::state::StateFolder;
use crate::publish::{copy, currency};
use crate::seal::Sealer;
use crate::snapshot::{self, Currency, Freshness, Snapshot, SnapshotTiming};
use crate::store::{Database, LoadedTld};
use crate::support::durable::{self, Access};
use crate::support::failure::Stage;
use crate::support::findings::Findings;

/// A snapshot that the ledger does not know, and that goes when this is dropped. It takes no lock,
/// so it cannot delay or disturb what is due.
pub struct LiveSnapshot<'a> {
    state: &'a StateFolder,
    snapshot: SharedSnapshot,
    timing: SnapshotTiming,
    _scratch: TempDir,
}

impl<'a> LiveSnapshot<'a> {
    /// Takes a snapshot that no ledger records, and that is removed with this value.
    pub fn take(database: &Database, state: &'a StateFolder, feeds: &[Feed]) -> Result<Self> {
        let scratch = state.scratch()?;
        let path = scratch.path().join("snapshot");
        let freshness = Freshness::Any(currency::latest_cutoff(feeds, Timestamp::now()));
        let timing = snapshot::take(database, &Feed::relations(feeds.iter()), freshness, &path)?;
        let tlds = feeds.iter().map(|feed| feed.tld.clone()).collect();
        let snapshot = SharedSnapshot::new(Snapshot::open(&path)?, &tlds, state)?;
        Ok(Self { state, snapshot, timing, _scratch: scratch })
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot.snapshot
    }

    /// What is known of how current it is.
    pub fn currency(&self) -> &Currency {
        &self.timing.currency
    }

    fn copy_for(&self, feed: &Feed) -> Option<&LoadedTld> {
        LoadedTld::holding(&self.currency().copies, &feed.tld)
    }

    /// With a `date`, the operator vouches that the data stands as of that day's cut-off.
    fn edition(&self, feed: &Feed, date: Option<NaiveDate>) -> Edition {
        let taken_at = self.timing.as_of;
        let day = match date {
            Some(date) => feed.calendar.data_day_of(date),
            None => feed.calendar.data_day(taken_at),
        };
        let cutoff = feed.calendar.cutoff_of(day);
        let milliseconds = self.timing.duration.as_millis().try_into().unwrap_or(i64::MAX);
        let snapshot = SnapshotRecord { id: 0, cutoff, taken_at, milliseconds };
        Edition::new(day, snapshot, if date.is_some() { cutoff } else { taken_at }, SetKinds::FULL)
    }

    /// Writes a feed's full set to `folder`: as plain XML if there is no `sealer`.
    pub fn write_full_set(
        &self,
        feed: &Feed,
        date: Option<NaiveDate>,
        sealer: Option<&Sealer>,
        folder: &Path,
    ) -> FeedReport {
        let substitutes = folder.join(format!("{}.substitute-ids.tsv", feed.name));
        let findings = &Findings::default().listing_substitutes(substitutes).under(&feed.rules);
        let copy = self.copy_for(feed);
        let mut edition = self.edition(feed, date);
        if let Some(copy) = copy {
            let day = if date.is_some() { edition.day } else { feed.calendar.data_day(copy.as_of) };
            edition = Edition { as_of: copy.as_of, ..self.edition(feed, Some(day)) };
        }
        let edition = &edition;
        let builder = SetBuilder {
            feed,
            snapshot: &self.snapshot,
            edition,
            history: &FeedHistory::default(),
            bases: &[],
            fingerprints: &[],
            findings,
        };
        let written = prepare_folder(folder, feed, copy, edition.day).and_then(|()| {
            let prints = self.state.scratch()?;
            builder.draft(SetKinds::FULL, sealer, folder, prints.path())?.finish()
        });
        findings.summary().warn(&feed.label());
        let mut report = FeedReport {
            day: Some(edition.day),
            findings: findings.summary(),
            notes: self.snapshot().doubt().into_iter().flatten().collect(),
            ..FeedReport::new(feed)
        };
        if let Some((sets, census)) = report.attempt(Stage::Export, written) {
            report.notes.extend(copy.into_iter().flat_map(copy::notes));
            report.sealed.extend(sets.iter().map(|set| SetReport::new(edition, set, folder)));
            if census.count(ObjectKind::Domain.noun()).objects == 0 {
                tracing::warn!("{}: the database has no domain in .{}", feed.label(), feed.tld);
            }
        }
        report
    }

    /// What an export of this data would find.
    pub fn predict(
        &self,
        ledger: Option<&mut Ledger>,
        feed: &Feed,
        history: &FeedHistory,
    ) -> Result<Prediction> {
        let previous = PreviousSet::load(self.state, ledger, feed, history)?;
        previous.predict(&self.snapshot, &self.edition(feed, None))
    }
}

/// Refuses a `day` that is not the copy's. Its doubts go into the folder before the set does, since
/// no format has a place for them.
fn prepare_folder(
    folder: &Path,
    feed: &Feed,
    copy: Option<&LoadedTld>,
    day: NaiveDate,
) -> Result<()> {
    if let Some(copy) = copy {
        // Nothing tries a one-off set again, so this is no temporary failure.
        copy::require_day(copy, feed, day).map_err(|error| anyhow!("{error}"))?;
    }
    durable::create_folder(folder, Access::Shared)?;
    let path = folder.join(format!("{}.{day}.doubts.txt", feed.name));
    let doubts = copy.map(LoadedTld::describe_doubts).unwrap_or_default();
    if doubts.is_empty() {
        return durable::remove(&path);
    }
    durable::write(&path, (doubts.join("\n") + "\n").as_bytes(), Access::Shared)
}
