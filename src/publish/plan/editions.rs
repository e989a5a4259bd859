//! Finding or taking the snapshot of a cut-off, and beginning editions from it.

use anyhow::Result;

use super::day::{ExportRequest, Plan};
use crate::model::Timestamp;
use crate::publish::copy;
use crate::publish::feed::Feed;
use crate::publish::ledger::{Edition, Ledger, SetKinds, SnapshotRecord};
use crate::publish::state::StateFolder;
use crate::snapshot::{self, Freshness, Snapshot};
use crate::store::{Database, LoadedTld};
use crate::support::durable::{self, Access};
use crate::support::error::temporary;

/// Where snapshots come from, and where they are kept.
pub struct SnapshotSource<'a> {
    pub database: &'a Database,
    pub state: &'a StateFolder,
    /// Every feed of the configuration. Those with one cut-off share a snapshot, in whichever run.
    pub configured: &'a [Feed],
}

impl SnapshotSource<'_> {
    /// Gives each of the `plans` an edition from the snapshot of their `cutoff`. For each it returns
    /// what the operator should know of that data, or why a copy cannot give its day.
    pub fn begin_editions(
        &self,
        ledger: &mut Ledger,
        cutoff: Timestamp,
        plans: &[&Plan],
        request: &ExportRequest,
    ) -> Result<Vec<Result<Vec<String>>>> {
        let kept = ledger.snapshot_at(cutoff)?.filter(|kept| self.will_do(kept, plans, request));
        let snapshot = match kept {
            Some(kept) => kept,
            None => {
                let started = Timestamp::now();
                let snapshot = self.take(ledger.next_snapshot()?, cutoff, request)?;
                // On a primary it is of the present, even if the clock has gone back.
                if snapshot.taken_at < started && request.date.is_none() {
                    refuse_older_data(ledger, plans, snapshot.taken_at)?;
                }
                snapshot
            }
        };
        let path = self.state.snapshot(snapshot.id);
        // If it cannot be opened, sealing says why.
        let file = Snapshot::open(&path).ok();
        let copies = file.as_ref().map(Snapshot::copies).transpose()?.unwrap_or_default();
        let doubt = file.and_then(|file| file.doubt().ok()?);
        let found: Vec<_> = plans.iter().map(|plan| copy_for(plan, &copies)).collect();
        if found.iter().any(Result::is_ok) {
            ledger.transaction(|ledger| {
                if kept.is_none() {
                    ledger.add_snapshot(&snapshot)?;
                }
                for (plan, copy) in plans.iter().zip(&found) {
                    if let Ok(copy) = copy {
                        begin_edition(ledger, plan, snapshot, *copy, request)?;
                    }
                }
                Ok(())
            })?;
        } else if kept.is_none() {
            durable::remove(&path)?;
        }
        let notes = |copy: Option<&LoadedTld>| {
            doubt.iter().cloned().chain(copy.into_iter().flat_map(copy::notes)).collect()
        };
        Ok(found.into_iter().map(|copy| copy.map(notes)).collect())
    }

    fn will_do(&self, kept: &SnapshotRecord, plans: &[&Plan], request: &ExportRequest) -> bool {
        let path = self.state.snapshot(kept.id);
        let needed = Feed::relations(plans.iter().map(|plan| plan.feed));
        // One that cannot be opened is kept, so that sealing says why.
        let lacks = || {
            Snapshot::open(&path).is_ok_and(|kept| {
                let copies = kept.copies().unwrap_or_default();
                !kept.has(&needed) || plans.iter().any(|plan| copy_for(plan, &copies).is_err())
            })
        };
        // Another feed may have issued the day ahead of its cut-off.
        let is_early = kept.taken_at < kept.cutoff && request.date.is_none();
        !plans.iter().any(|plan| plan.needs_fresh_snapshot)
            && !is_early
            && path.exists()
            && !lacks()
    }

    fn take(&self, id: i64, cutoff: Timestamp, request: &ExportRequest) -> Result<SnapshotRecord> {
        let sharers =
            self.configured.iter().filter(|feed| feed.calendar.cutoff == cutoff.utc().time());
        let freshness = match request.date {
            Some(_) => Freshness::Vouched(cutoff),
            None => Freshness::AsOf(cutoff),
        };
        durable::create_folder(&self.state.snapshots(), Access::Owner)?;
        let path = self.state.snapshot(id);
        let timing = snapshot::take(self.database, &Feed::relations(sharers), freshness, &path)?;
        let milliseconds = timing.duration.as_millis().try_into()?;
        Ok(SnapshotRecord { id, cutoff, taken_at: timing.as_of, milliseconds })
    }
}

/// The copy that a plan's sets would be made from, if its TLD is one. It must show the plan's day.
fn copy_for<'a>(plan: &Plan, copies: &'a [LoadedTld]) -> Result<Option<&'a LoadedTld>> {
    let found = LoadedTld::holding(copies, &plan.feed.tld);
    if let Some(found) = found {
        copy::require_day(found, plan.feed, plan.day)?;
    }
    Ok(found)
}

/// A re-issue carries no earlier instant than the issue before it, so its data must not be older.
fn refuse_older_data(ledger: &mut Ledger, plans: &[&Plan], shown: Timestamp) -> Result<()> {
    for Plan { feed, day, .. } in plans {
        let history = ledger.history(feed)?;
        let issued = history.last_revision(*day).map(|edition| edition.snapshot.taken_at);
        if let Some(issued) = issued.filter(|issued| shown < *issued) {
            return Err(temporary(format!(
                "the database proves only the state of {shown}, and {day} was issued from that of \
                 {issued}. Let the replica catch up, or read the primary"
            )));
        }
    }
    Ok(())
}

fn begin_edition(
    ledger: &mut Ledger,
    plan: &Plan,
    snapshot: SnapshotRecord,
    copy: Option<&LoadedTld>,
    request: &ExportRequest,
) -> Result<()> {
    let Plan { feed, day, .. } = *plan;
    let history = ledger.history(feed)?;
    let mut wants = request.kinds().or(SetKinds::of(history.on(day).map(|issued| issued.set)));
    // A revision that delivery has chosen to avoid another's files still has to avoid them.
    let mut revision = 0;
    for unsealed in history.owed().filter(|edition| edition.day == day) {
        wants = wants.or(unsealed.wants);
        revision = unsealed.revision;
        ledger.drop_edition(unsealed)?;
    }
    let mut as_of = match copy {
        Some(copy) => copy.as_of,
        None if request.date.is_some() => snapshot.cutoff,
        None => snapshot.taken_at,
    };
    if let Some(earlier) = history.last_revision(day) {
        // Recipients tell a re-issue by its instant first, so that must never go back.
        as_of = as_of.max(earlier.as_of);
        revision = revision.max(earlier.revision + 1);
    }
    ledger.add_edition(feed, &Edition { revision, ..Edition::new(day, snapshot, as_of, wants) })
}
