//! The step that does what is due: plan each feed's day, take the snapshots, seal the sets.

use std::collections::BTreeMap;

use anyhow::{Context, Result, anyhow, bail};
use chrono::{Days, NaiveDate};

use super::calendar::GRACE;
use super::compare::open_fingerprints;
use super::history::{Edition, History, Kinds, Taken};
use super::issue::Issue;
use super::ledger::Ledger;
use super::report::{FeedReport, Report, SetReport};
use super::snapshot::{self, Snapshot};
use super::{Feed, Publisher};
use crate::model::Timestamp;
use crate::seal::Sealer;
use crate::support::durable::{self, Access};
use crate::support::error::{Class, usage};
use crate::support::findings::Findings;
use crate::support::lock::Lock;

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
struct Plan<'a> {
    feed: &'a Feed,
    sealer: Sealer,
    day: NaiveDate,
    /// Whether the day needs a new edition, and so a snapshot.
    is_new: bool,
}

impl Publisher {
    /// Seals what is due. A feed that fails does not stop the others: its error is in the report.
    pub fn export(&self, request: &Request) -> Result<Report> {
        let _lock = Lock::take(&self.state.0, "export")?;
        self.spare_cores();
        let ledger = &mut Ledger::open(&self.state)?;
        let now = Timestamp::now();
        let mut reports: Vec<_> = self.feeds.iter().map(FeedReport::new).collect();
        let mut plans = Vec::new();
        for (feed, report) in self.feeds.iter().zip(&mut reports) {
            let plan = self.plan(ledger, feed, request, now, report);
            plans.extend(report.attempt("export", plan).flatten().map(|plan| (plan, report)));
        }
        // Every snapshot comes before any sealing, so that none waits for another feed's sets.
        let mut by_cutoff = BTreeMap::<_, Vec<_>>::new();
        for (plan, report) in plans.iter_mut().filter(|(plan, _)| plan.is_new) {
            by_cutoff
                .entry(plan.feed.calendar.cutoff_of(plan.day))
                .or_default()
                .push((&*plan, report));
        }
        for (cutoff, mut sharers) in by_cutoff.into_iter().rev() {
            let plans: Vec<_> = sharers.iter().map(|(plan, _)| *plan).collect();
            if let Err(error) = self.begin_editions(ledger, cutoff, &plans, request) {
                for (_, report) in &mut sharers {
                    report.attempt::<()>("export", Err(Class::of(&error).error(&error)));
                }
            }
        }
        for (plan, report) in plans.iter_mut().filter(|(_, report)| report.failures.is_empty()) {
            let sealed = self.seal_due(ledger, plan, request, report);
            report.attempt("export", sealed);
        }
        // A mistyped --date says nothing about the feed's health.
        let mistyped = |report: &FeedReport| {
            request.date.is_some() && report.failures.iter().any(|f| f.class == Class::Usage)
        };
        reports
            .iter()
            .filter(|report| !mistyped(report))
            .for_each(|report| ledger.record(report, "export"));
        if let Err(error) = self.prune_working_files(ledger) {
            tracing::warn!("cannot remove old snapshots: {error:#}");
        }
        Ok(Report { feeds: reports })
    }

    fn plan<'a>(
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
    fn begin_editions(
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

    fn seal_due(
        &self,
        ledger: &mut Ledger,
        plan: &Plan,
        request: &Request,
        report: &mut FeedReport,
    ) -> Result<()> {
        let Plan { feed, day, .. } = *plan;
        // A day whose run was cut short after its snapshot still gets its sets, if it can.
        let history = ledger.history(feed)?;
        for edition in
            history.0.iter().filter(|edition| edition.sets.is_empty() && edition.day < day)
        {
            if let Err(error) = self.seal(ledger, plan, edition.day, true, report) {
                tracing::warn!(
                    "{}: {} is given up, and {day} covers it: {error:#}",
                    feed.label(),
                    edition.day
                );
                ledger.drop_edition(edition)?;
            }
        }
        let before = history.edition(day).map_or(&[][..], |edition| &edition.sets);
        let sealed = self.seal(ledger, plan, day, !request.confirm_deletions, report)?;
        for set in
            before.iter().filter(|set| if set.is_full { request.full } else { request.incremental })
        {
            report.notes.push(format!(
                "{} already exists. `--redo` issues it again from a new snapshot, and \
                 `--full --out DIR` writes a one-off set of the current data",
                set.name
            ));
        }
        if request.incremental && !sealed.or(Kinds::of(before)).incremental {
            report
                .notes
                .push(format!("{day} has no incremental set, having nothing to compare with"));
        }
        Ok(())
    }

    /// Seals the sets that the latest edition of `day` lacks, and says which those were.
    fn seal(
        &self,
        ledger: &mut Ledger,
        plan: &Plan,
        day: NaiveDate,
        guarded: bool,
        report: &mut FeedReport,
    ) -> Result<Kinds> {
        let feed = plan.feed;
        let history = ledger.history(feed)?;
        let Some(edition) = history.edition(day) else { return Ok(Kinds::default()) };
        let (due, has) = (self.due(feed, &history, day, edition.wants), Kinds::of(&edition.sets));
        let kinds =
            Kinds { full: due.full && !has.full, incremental: due.incremental && !has.incremental };
        if !kinds.any() {
            return Ok(kinds);
        }
        let (folder, prints) =
            (self.state.edition(&feed.name, edition), self.state.fingerprints(&feed.name));
        if edition.sets.is_empty() {
            durable::remove(&folder)?;
        }
        durable::create_folder(&folder, Access::Owner)?;
        durable::create_folder(&prints, Access::Owner)?;
        let mut bases = history.bases(feed, day, edition.revision);
        bases.retain(|base| prints.join(&base.set.content).exists());
        let mut contents: Vec<_> = bases.iter().map(|base| &base.set.content).collect();
        contents.dedup();
        let fingerprints = contents.iter().map(|content| open_fingerprints(&prints.join(content)));
        let fingerprints = fingerprints.collect::<Result<Vec<_>>>()?;
        let snapshot = Snapshot::open(&self.state.snapshot(edition.snapshot.id))
            .map_err(|error| anyhow!("{error:#}. `noonday export --redo` takes a new one"))?;
        let findings = &Findings::with_journal(&folder.join("findings.txt"))?;
        let issue = Issue {
            feed,
            snapshot: &snapshot,
            day,
            revision: edition.revision,
            as_of: edition.as_of,
            kinds,
            history: &history,
            bases: &bases,
            fingerprints: &fingerprints,
            guarded: guarded && edition.sets.is_empty(),
            sealer: Some(&plan.sealer),
            findings,
        };
        let sets = issue.write(&folder, &prints).with_context(|| format!("cannot issue {day}"))?;
        ledger.together(|ledger| sets.iter().try_for_each(|set| ledger.add_set(edition, set)))?;
        if history.on(day).next().is_none() && bases.is_empty() {
            report.notes.push(format!(
                "{} has no earlier set to follow, so a new chain starts with a full set",
                self.state.0.display()
            ));
        }
        let late = edition.as_of.utc() - edition.snapshot.cutoff.utc();
        if late > GRACE && edition.sets.is_empty() {
            let (hours, minutes) = (late.num_hours(), late.num_minutes() % 60);
            report
                .notes
                .push(format!("the snapshot is late: {hours} h {minutes} min after the cut-off"));
        }
        self.warnings(feed)
            .iter()
            .for_each(|warning| tracing::warn!("{}: {warning}", feed.label()));
        report.findings = findings.summary();
        report.sealed.extend(sets.iter().map(|set| SetReport::new(edition, set, &folder)));
        Ok(kinds)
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
