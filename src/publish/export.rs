//! The step that does what is due: plan each feed's day, take the snapshots, seal the sets.

use std::collections::BTreeMap;

use anyhow::{Context, Result, anyhow};
use chrono::NaiveDate;

use super::Publisher;
use super::compare::open_fingerprints;
use super::history::Kinds;
use super::issue::Issue;
use super::ledger::Ledger;
use super::plan::{Plan, Request};
use super::report::{FeedReport, Report, SetReport};
use super::snapshot::Snapshot;
use crate::model::Timestamp;
use crate::support::durable::{self, Access};
use crate::support::error::Class;
use crate::support::findings::Findings;
use crate::support::lock::Lock;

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
        if let Some(late) = edition.lateness().filter(|_| edition.sets.is_empty()) {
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
