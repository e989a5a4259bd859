//! Finding or taking the snapshot of a cut-off, and beginning editions from it.

use anyhow::Result;

use super::day::{Plan, Request};
use crate::model::Timestamp;
use crate::publish::feed::Feed;
use crate::publish::ledger::{Edition, Kinds, Ledger, Taken};
use crate::publish::state::State;
use crate::snapshot::{self, Currency, Snapshot};
use crate::store::Database;
use crate::support::durable::{self, Access};

/// Where snapshots come from, and where they are kept.
pub struct SnapshotSource<'a> {
    pub database: &'a Database,
    pub state: &'a State,
    /// Every feed of the configuration. Those with one cut-off share a snapshot, in whichever run.
    pub configured: &'a [Feed],
}

impl SnapshotSource<'_> {
    /// Gives each of the `plans` an edition from the snapshot of their `cutoff`.
    pub fn begin_editions(
        &self,
        ledger: &mut Ledger,
        cutoff: Timestamp,
        plans: &[&Plan],
        request: &Request,
    ) -> Result<()> {
        let kept = ledger.snapshot_at(cutoff)?.filter(|kept| self.will_do(kept, plans, request));
        let snapshot = match kept {
            Some(kept) => kept,
            None => self.take(ledger.next_snapshot()?, cutoff, request)?,
        };
        ledger.together(|ledger| {
            if kept.is_none() {
                ledger.add_snapshot(&snapshot)?;
            }
            plans.iter().try_for_each(|plan| begin_edition(ledger, plan, snapshot, request))
        })
    }

    fn will_do(&self, kept: &Taken, plans: &[&Plan], request: &Request) -> bool {
        let (path, needed) =
            (self.state.snapshot(kept.id), Feed::relations(plans.iter().map(|plan| plan.feed)));
        // One that cannot be opened is kept, so that sealing says why.
        let lacks = || Snapshot::open(&path).is_ok_and(|kept| !kept.has(&needed));
        // Another feed may have issued the day ahead of its cut-off.
        let is_early = kept.taken_at < kept.cutoff && request.date.is_none();
        !plans.iter().any(|plan| plan.needs_fresh_snapshot)
            && !is_early
            && path.exists()
            && !lacks()
    }

    fn take(&self, id: i64, cutoff: Timestamp, request: &Request) -> Result<Taken> {
        let sharers =
            self.configured.iter().filter(|feed| feed.calendar.cutoff == cutoff.utc().time());
        let currency = match request.date {
            Some(_) => Currency::Vouched(cutoff),
            None => Currency::AsOf(cutoff),
        };
        durable::create_folder(&self.state.snapshots(), Access::Owner)?;
        let path = self.state.snapshot(id);
        let capture = snapshot::take(self.database, &Feed::relations(sharers), currency, &path)?;
        let milliseconds = capture.duration.as_millis().try_into()?;
        Ok(Taken { id, cutoff, taken_at: capture.as_of, milliseconds })
    }
}

fn begin_edition(
    ledger: &mut Ledger,
    plan: &Plan,
    snapshot: Taken,
    request: &Request,
) -> Result<()> {
    let Plan { feed, day, .. } = *plan;
    let history = ledger.history(feed)?;
    let mut wants = request.kinds().or(Kinds::of(history.on(day).map(|issued| issued.set)));
    // A revision that delivery has chosen to avoid another's files still has to avoid them.
    let mut revision = 0;
    for unsealed in history.owed().filter(|edition| edition.day == day) {
        (wants, revision) = (wants.or(unsealed.wants), unsealed.revision);
        ledger.drop_edition(unsealed)?;
    }
    let mut as_of = if request.date.is_some() { snapshot.cutoff } else { snapshot.taken_at };
    if let Some(earlier) = history.last_revision(day) {
        // Recipients tell a re-issue by its instant first, so that must never go back.
        (as_of, revision) = (as_of.max(earlier.as_of), revision.max(earlier.revision + 1));
    }
    ledger.add_edition(feed, &Edition { revision, ..Edition::new(day, snapshot, as_of, wants) })
}
