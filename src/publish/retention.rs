//! Removing what is no longer needed. Nothing undelivered goes, and nothing that the chain needs.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fmt, fs};

use anyhow::Result;
use chrono::{Days, NaiveDate};
use serde::Serialize;

use super::feed::Feed;
use super::ledger::{FeedHistory, Ledger};
use super::plan::Chain;
use super::state::StateFolder;
use crate::model::Timestamp;
use crate::support::durable;
use crate::support::text::counted;

/// A scratch folder that has not changed for this long belonged to a run that was killed.
const ABANDONED: Duration = Duration::from_hours(48);

/// The state folder, and every feed of the configuration.
pub struct Retention<'a> {
    pub state: &'a StateFolder,
    pub configured: &'a [Feed],
}

/// A feed that has left the configuration, and still has files in the state folder.
#[derive(Serialize)]
pub struct RetiredFeed {
    pub feed: String,
    last_day: NaiveDate,
    /// The first export of this day or a later one removes its files.
    cleared_on: NaiveDate,
    /// Those are never removed for it.
    undelivered: usize,
    folder: PathBuf,
}

fn days_before(day: NaiveDate, days: u32) -> NaiveDate {
    day.checked_sub_days(Days::new(days.into())).unwrap_or(NaiveDate::MIN)
}

impl Retention<'_> {
    /// Each feed of the ledger that the configuration lacks, with its history.
    fn retired(&self, ledger: &mut Ledger) -> Result<Vec<(RetiredFeed, FeedHistory)>> {
        let mut all = Vec::new();
        let mut feeds = ledger.feeds()?;
        feeds.retain(|(name, _)| self.configured.iter().all(|feed| feed.name != *name));
        for (feed, keep_days) in feeds {
            let history = ledger.history_by_name(&feed)?;
            let Some(last_day) = history.editions.last().map(|last| last.day) else { continue };
            let cleared_on = last_day.checked_add_days(Days::new(u64::from(keep_days) + 1));
            let retired = RetiredFeed {
                last_day,
                cleared_on: cleared_on.unwrap_or(NaiveDate::MAX),
                undelivered: history.undelivered().count(),
                folder: self.state.editions(&feed),
                feed,
            };
            all.push((retired, history));
        }
        Ok(all)
    }

    pub fn retired_feeds(&self, ledger: &mut Ledger) -> Result<Vec<RetiredFeed>> {
        let retired = self.retired(ledger)?.into_iter().filter(|(retired, history)| {
            let mut owed = history.owed().map(|edition| self.state.snapshot(edition.snapshot.id));
            retired.folder.exists() || owed.any(|snapshot| snapshot.exists())
        });
        Ok(retired.map(|(retired, _)| retired).collect())
    }

    /// Snapshots, fingerprints, scratch folders, and what feeds have left behind. `day` is the
    /// run's data day, if it has one. It needs the export lock.
    pub fn prune_working_files(&self, ledger: &mut Ledger, day: Option<NaiveDate>) -> Result<()> {
        let mut in_use = BTreeSet::new();
        for feed in self.configured {
            in_use.extend(self.prune_feed(ledger, feed)?);
        }
        for (retired, history) in self.retired(ledger)? {
            if day.is_some_and(|day| day >= retired.cleared_on) {
                self.clear(ledger, &retired, &history)?;
            } else {
                in_use.extend(snapshots_in_use(&history, NaiveDate::MIN));
            }
            ledger.advance_checkpoint(&retired.feed, &history)?;
        }
        let kept: BTreeSet<_> = in_use.into_iter().map(|id| self.state.snapshot(id)).collect();
        remove_from(&self.state.snapshots(), |path| !kept.contains(path))?;
        remove_from(&self.state.scratches(), |path| {
            let changed = fs::metadata(path).and_then(|metadata| metadata.modified());
            changed.is_ok_and(|time| time.elapsed().is_ok_and(|age| age > ABANDONED))
        })
    }

    /// Gives up the days that have been owed for too long, moves the ledger's checkpoint, removes
    /// old fingerprints, and returns the snapshots that the feed still needs.
    fn prune_feed(&self, ledger: &mut Ledger, feed: &Feed) -> Result<Vec<i64>> {
        let history = &ledger.history_by_name(&feed.name)?;
        let Some(newest) = history.editions.last() else { return Ok(Vec::new()) };
        let oldest = days_before(newest.day, feed.keep_snapshot_days);
        for edition in history.owed().filter(|edition| edition.day < oldest) {
            tracing::warn!(
                "{}: {} is given up, having been owed for longer than keep_snapshot_days",
                feed.label(),
                edition.day
            );
            ledger.drop_edition(edition)?;
        }
        ledger.advance_checkpoint(&feed.name, history)?;
        // The next day needs the last day's fingerprints, and a re-issue of that day its bases'.
        let fingerprints = self.state.fingerprints(&feed.name);
        let chain = Chain { feed, history, party: None, fingerprints };
        let last_day = history.last().map(|last| last.edition.day);
        let needed = last_day
            .iter()
            .flat_map(|day| chain.bases(*day, u32::MAX).into_iter().chain(history.on(*day)));
        let kept: BTreeSet<_> = needed.map(|it| chain.fingerprints.join(&it.set.content)).collect();
        remove_from(&chain.fingerprints, |path| !kept.contains(path))?;
        Ok(snapshots_in_use(history, oldest))
    }

    fn clear(
        &self,
        ledger: &mut Ledger,
        retired: &RetiredFeed,
        history: &FeedHistory,
    ) -> Result<()> {
        for edition in history.owed() {
            ledger.drop_edition(edition)?;
        }
        durable::remove(&self.state.fingerprints(&retired.feed))?;
        let waiting = self.waiting_folders(&retired.feed, history);
        if waiting.is_empty() {
            durable::remove(&retired.folder)
        } else {
            remove_from(&retired.folder, |path| !waiting.contains(path))
        }
    }

    fn waiting_folders(&self, feed: &str, history: &FeedHistory) -> BTreeSet<PathBuf> {
        history.undelivered().map(|issued| issued.edition.folder(self.state, feed)).collect()
    }

    /// Sealed sets. The latest full one stays, with all after it, since a new recipient starts there.
    /// It needs the feed's delivery lock.
    pub fn prune_sets(&self, ledger: &mut Ledger, feed: &Feed) -> Result<()> {
        let history = ledger.history(feed)?;
        let Some(last) = history.editions.last().map(|last| last.day) else { return Ok(()) };
        // One day far in the future is a slip, which must not age all the others.
        let today = feed.calendar.data_day(Timestamp::now());
        let before = history.editions.iter().map(|edition| edition.day).rfind(|day| *day < last);
        let last =
            last.min(before.map_or(last, |before| today.max(feed.calendar.next_day(before))));
        let full = history.issued().rfind(|it| it.set.is_full && it.edition.day <= last);
        let Some(full) = full else { return Ok(()) };
        let first_kept = days_before(last, feed.keep_days).min(full.edition.day);
        let waiting = self.waiting_folders(&feed.name, &history);
        remove_from(&self.state.editions(&feed.name), |path| {
            let day = path.file_stem().and_then(|stem| stem.to_str()?.parse::<NaiveDate>().ok());
            day.is_some_and(|day| day < first_kept) && !waiting.contains(path)
        })
    }
}

/// Those of the newest edition and of the newest set that waits, and from the day `oldest` on, those of the
/// editions that are owed or undelivered.
fn snapshots_in_use(history: &FeedHistory, oldest: NaiveDate) -> Vec<i64> {
    let open = history.owed().chain(history.undelivered().map(|issued| issued.edition));
    let last_waiting = history.undelivered().last().map(|issued| issued.edition);
    let newest = history.editions.last().into_iter().chain(last_waiting);
    let editions = open.filter(|edition| edition.day >= oldest).chain(newest);
    editions.map(|edition| edition.snapshot.id).collect()
}

fn remove_from(folder: &Path, goes: impl Fn(&Path) -> bool) -> Result<()> {
    // A folder that is not there has nothing to remove.
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    for path in paths.filter(|path| goes(path)) {
        durable::remove(&path)?;
    }
    Ok(())
}

impl fmt::Display for RetiredFeed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { feed, last_day, cleared_on, undelivered, folder } = self;
        write!(
            f,
            "feed \"{feed}\" is no longer configured, and its last day is {last_day}. An export \
             clears its snapshot and its sets from {cleared_on} on"
        )?;
        if *undelivered > 0 {
            let sets = counted(*undelivered as u64, "undelivered set");
            write!(f, ", but for {sets} in {}", folder.display())?;
        }
        Ok(())
    }
}
