//! Removing what is no longer needed. Nothing undelivered goes, and nothing that the chain needs.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use chrono::Days;
use tempfile::TempDir;

use super::ledger::Ledger;
use super::{Feed, Publisher};
use crate::support::durable::{self, Access};

/// A scratch folder that has not changed for this long belonged to a run that was killed.
const ABANDONED: Duration = Duration::from_hours(48);

impl Publisher {
    /// A private folder, which goes when it is dropped.
    pub(super) fn scratch(&self) -> Result<TempDir> {
        let parent = self.state.0.join("scratch");
        durable::create_folder(&parent, Access::Owner)?;
        TempDir::new_in(&parent).with_context(|| format!("cannot write to {}", parent.display()))
    }

    /// Snapshots, fingerprints and scratch folders. Needs the export lock.
    pub(super) fn prune_working_files(&self, ledger: &mut Ledger) -> Result<()> {
        let snapshots: Vec<_> =
            ledger.snapshots_in_use()?.into_iter().map(|id| self.state.snapshot(id)).collect();
        remove_from(&self.state.snapshots(), |path| !snapshots.iter().any(|kept| kept == path))?;
        for feed in &self.feeds {
            let history = ledger.history(feed)?;
            let Some(last) = history.issued().next_back() else { continue };
            // The last day's own sets are among them, and so are those that a re-issue of it needs.
            let bases = history
                .bases(feed, last.edition.day, u32::MAX)
                .into_iter()
                .chain(history.on(last.edition.day));
            let folder = self.state.fingerprints(&feed.name);
            let kept: BTreeSet<PathBuf> =
                bases.map(|base| folder.join(&base.set.content)).collect();
            remove_from(&folder, |path| !kept.contains(path))?;
        }
        remove_from(&self.state.0.join("scratch"), |path| {
            let changed = fs::metadata(path).and_then(|metadata| metadata.modified());
            changed.is_ok_and(|time| time.elapsed().is_ok_and(|age| age > ABANDONED))
        })
    }

    /// Sealed sets. The latest full one stays, with all after it, since a new recipient starts there.
    /// Needs the delivery lock.
    pub(super) fn prune_sets(&self, ledger: &mut Ledger, feed: &Feed) -> Result<()> {
        let history = ledger.history(feed)?;
        let (Some(last), Some(full)) =
            (history.0.last(), history.issued().rfind(|i| i.set.is_full))
        else {
            return Ok(());
        };
        let oldest = last.day.checked_sub_days(Days::new(feed.keep_days.into()));
        let first_kept = oldest.unwrap_or(chrono::NaiveDate::MIN).min(full.edition.day);
        let waiting = history.undelivered().map(|issued| issued.edition);
        let waiting: BTreeSet<_> =
            waiting.map(|edition| self.state.edition(&feed.name, edition)).collect();
        remove_from(&self.state.editions(&feed.name), |path| {
            let day =
                path.file_stem().and_then(|stem| stem.to_str()?.parse::<chrono::NaiveDate>().ok());
            day.is_some_and(|day| day < first_kept) && !waiting.contains(path)
        })
    }
}

fn remove_from(folder: &Path, goes: impl Fn(&Path) -> bool) -> Result<()> {
    // A folder that is not there has nothing to remove.
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    paths.filter(|path| goes(path)).try_for_each(|path| durable::remove(&path))
}
