//! Which day each feed is at, what that day is owed, and which snapshot it gets.

use anyhow::{Result, bail};
use chrono::{Days, NaiveDate};

use super::history::{Edition, History, Kinds, Taken};
use super::ledger::Ledger;
use super::report::FeedReport;
use super::snapshot::{self, Snapshot};
use super::{Feed, Publisher};
use crate::model::Timestamp;
use crate::seal::Sealer;
use crate::support::durable::{self, Access};
use crate::support::error::usage;

/// What is asked for beyond what is due.
#[derive(Clone, Default)]
pub struct Request {
    pub full: bool,
    pub incremental: bool,
    pub date: Option<NaiveDate>,
    pub redo: bool,
    pub confirm_deletions: bool,
}

/// One feed's part in a run.
pub struct Plan<'a> {
    pub feed: &'a Feed,
    pub sealer: Sealer,
    pub day: NaiveDate,
    /// Whether the day needs a new edition, and so a snapshot.
    pub is_new: bool,
}

impl Publisher {
    pub(super) fn plan<'a>(
        &self,
        ledger: &mut Ledger,
        feed: &'a Feed,
        request: &Request,
        now: Timestamp,
        report: &mut FeedReport,
    ) -> Result<Option<Plan<'a>>> {
        let sealer = self.sealer(feed)?;
        let history = ledger.history(feed)?;
        let today = feed.calendar.data_day(now);
        let day = request.date.unwrap_or(today);
        report.day = Some(day);
        match history.issued().next_back().map(|last| last.edition.day) {
            Some(last) if last > day && request.date.is_some() => {
                return Err(usage(format!(
                    "--date {day} is earlier than {last}, which is already issued"
                )));
            }
            Some(last) if last == day + Days::new(1) && !request.redo && !request.kinds().any() => {
                report
                    .notes
                    .push(format!("nothing is due: {last} was issued ahead of its cut-off"));
                return Ok(None);
            }
            Some(last) if last > day => bail!(
                "the data day is {day}, but {last} is already issued. Check the clock, or name \
                 the day with --date"
            ),
            _ if day > today => {
                tracing::warn!(
                    "{}: {day} has not reached its cut-off; no earlier day can follow it",
                    feed.label()
                );
            }
            _ => {}
        }
        let is_new = match history.edition(day) {
            Some(edition) if !request.redo => {
                ledger.set_wants(edition, edition.wants.or(request.kinds()))?;
                false
            }
            _ => self
                .due(
                    feed,
                    &history,
                    day,
                    request.kinds().or(Kinds::of(history.on(day).map(|i| i.set))),
                )
                .any(),
        };
        Ok(Some(Plan { feed, sealer, day, is_new }))
    }

    /// The sets that a day should have. Where fingerprints are lost, the chain starts again.
    pub(super) fn due(
        &self,
        feed: &Feed,
        history: &History,
        day: NaiveDate,
        wants: Kinds,
    ) -> Kinds {
        let (bases, folder) =
            (history.bases(feed, day, u32::MAX), self.state.fingerprints(&feed.name));
        let chain =
            !bases.is_empty() && bases.iter().all(|base| folder.join(&base.set.content).exists());
        history.due(feed, day, wants, chain)
    }

    /// Finds or takes the snapshot of a cut-off, and gives each feed an edition from it.
    pub(super) fn begin_editions(
        &self,
        ledger: &mut Ledger,
        cutoff: Timestamp,
        plans: &[&Plan],
        request: &Request,
    ) -> Result<()> {
        let sharers =
            self.configured.iter().filter(|feed| feed.calendar.cutoff == cutoff.utc().time());
        let needed = snapshot::needed(plans.iter().map(|plan| plan.feed));
        let kept = ledger.snapshot_at(cutoff)?.filter(|kept| {
            // One that cannot be opened is kept, so that sealing says why.
            let path = self.state.snapshot(kept.id);
            let lacks = || Snapshot::open(&path).is_ok_and(|kept| !kept.has(&needed));
            !request.redo && path.exists() && !lacks()
        });
        let snapshot = match kept {
            Some(kept) => kept,
            None => {
                let id = ledger.next_snapshot()?;
                durable::create_folder(&self.state.snapshots(), Access::Owner)?;
                let (taken_at, open) = Snapshot::take(
                    &self.database,
                    &snapshot::needed(sharers),
                    &self.state.snapshot(id),
                )?;
                Taken { id, cutoff, taken_at, milliseconds: open.as_millis().try_into()? }
            }
        };
        ledger.together(|ledger| {
            if kept.is_none() {
                ledger.add_snapshot(&snapshot)?;
            }
            plans.iter().try_for_each(|plan| begin_edition(ledger, plan, snapshot, request))
        })
    }
}

impl Request {
    fn kinds(&self) -> Kinds {
        Kinds { full: self.full, incremental: self.incremental }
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
    for unsealed in history.0.iter().filter(|edition| edition.sets.is_empty() && edition.day >= day)
    {
        wants = wants.or(unsealed.wants);
        ledger.drop_edition(unsealed)?;
    }
    let earlier = history.on(day).next_back().map(|issued| issued.edition);
    let as_of = if request.date.is_some() { snapshot.cutoff } else { snapshot.taken_at };
    // Recipients tell a re-issue by its instant first, so that must never go back.
    let as_of = earlier.map_or(as_of, |earlier| as_of.max(earlier.as_of));
    let revision = earlier.map_or(0, |earlier| earlier.revision + 1);
    ledger.add_edition(
        feed,
        &Edition { id: 0, day, revision, snapshot, as_of, wants, sets: Vec::new() },
    )
}
