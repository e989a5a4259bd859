//! An escrow agent's daily duty for one TLD: a verdict on each deposit, and on each day without one.
//!
//! A deposit gets none for as long as a failure of ours, an upload or a person may change it.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use anyhow::Result;
use chrono::{Days, NaiveDate};

use super::assess::{Assessor, Delay};
use super::inbox::Inbox;
use super::troubles::Troubles;
use crate::format::SetName;
use crate::format::escrow::Outcome;
use crate::model::{DomainName, Timestamp};
use crate::receive::chain::Lineage;
use crate::receive::report::SourceReport;
use crate::receive::verdict::{Agent, Arrival, Case, Dossier, Record, require_full_on_sundays};
use crate::store::Position;
use crate::support::text::counted;

/// How long a verdict may still be revised, and how far back a day without a deposit is notified.
const LOOK_BACK: Days = Days::new(31);

/// An agent, and the verdicts that it has given on one TLD.
pub struct Duty<'a> {
    pub agent: &'a Agent,
    pub tld: &'a DomainName,
    pub record: Record,
}

fn today() -> NaiveDate {
    Timestamp::now().utc().date_naive()
}

impl Duty<'_> {
    /// The day of the full deposit from which on all must be read: the latest that has passed before
    /// any deposit whose verdict is due or may change. `needed` is the day on which the copy is built.
    pub fn first_day(&self, inbox: &Inbox, needed: Option<NaiveDate>) -> NaiveDate {
        let unjudged = inbox.sets.values().filter(|remote| {
            !self.record.has_judged(&remote.set.name, &inbox.fetcher.stamp(remote))
                && !self.record.is_replaced(&remote.name)
        });
        let due = unjudged.map(|remote| remote.name.date).fold(today() - LOOK_BACK, NaiveDate::min);
        let last_full = due.pred_opt().and_then(|before| self.record.last_full(before, ""));
        last_full.min(needed).unwrap_or(NaiveDate::MIN)
    }

    /// Before anything can fail, notes which deposits have come.
    pub fn note_arrivals(&mut self, inbox: &Inbox) -> Result<()> {
        let oldest = today() - LOOK_BACK;
        let sets = inbox.sets.values();
        let whole =
            sets.filter(|remote| remote.name.date >= oldest && remote.incomplete().is_none());
        self.record.note_arrivals(whole.map(|remote| &remote.name))
    }

    /// A notification that the record lacks shows that the state was lost, or is from a backup. It
    /// is taken back where its deposit is gone, since that day would else seem to have had none.
    fn recover_verdicts(&mut self, inbox: &Inbox, report: &mut SourceReport) -> Result<()> {
        let mut lost = self.agent.written(self.tld);
        lost.retain(|verdict| {
            verdict.outcome != Outcome::NotReceived
                && self.record.latest(&verdict.name).is_none()
                && !inbox.sets.contains_key(verdict.name.as_str())
                && !inbox.readings.contains_key(&verdict.name)
        });
        if lost.is_empty() {
            return Ok(());
        }
        report.notes.push(format!(
            "the state lacked {} on .{}, which the notifications' folder has",
            counted(lost.len() as u64, "verdict"),
            self.tld
        ));
        self.record.verdicts.extend(lost);
        self.record.save()
    }

    /// Whether a deposit that this one may build on has passed, and we know nothing of it any more.
    fn has_lost_predecessor(&self, case: &Case, lineage: &Lineage) -> bool {
        let since = self.record.last_full(case.day, &case.name);
        let is_known = |day| lineage.candidates().iter().any(|other| other.header().day == day);
        self.record.verdicts.iter().any(|verdict| {
            verdict.outcome == Outcome::Passed
                && (since <= Some(verdict.day) && verdict.day < case.day)
                && !is_known(verdict.day)
        })
    }

    /// Gives the verdicts that are due, in the order of their days.
    pub fn conclude(
        &mut self,
        inbox: &mut Inbox,
        lineage: &Lineage,
        position: Option<&Position>,
        troubles: &mut Troubles,
        report: &mut SourceReport,
    ) -> Result<()> {
        let open = self.open_cases(inbox, troubles);
        if self.record.verdicts.is_empty() || !self.missing_days(&open).is_empty() {
            self.recover_verdicts(inbox, report)?;
        }
        let mut cases = Vec::<Case>::new();
        let mut delays = Vec::new();
        let mut beyond_judging = BTreeSet::new();
        for mut case in open {
            let is_waiting = is_behind_open_case(&case, &cases, &delays);
            let has_lost_predecessor = self.has_lost_predecessor(&case, lineage);
            let mut assessor =
                Assessor { inbox, lineage, position, troubles, is_waiting, has_lost_predecessor };
            let mut delay = assessor.assess(&mut case)?;
            if delay.is_some() && assessor.reject(&mut case, report) {
                delay = assessor.assess(&mut case)?;
            }
            if matches!(delay, Some(Delay::Quiet)) && !is_waiting {
                beyond_judging.insert(case.name.clone());
            }
            delays.extend(delay.map(|delay| (cases.len(), delay)));
            cases.push(case);
        }
        for (at, delay) in delays {
            let Case { name, stamp, .. } = &cases[at];
            if self.record.has_judged(name, stamp) || is_replaced_among(&cases[at], &cases) {
                continue;
            }
            match (delay, troubles.of_sets.get_mut(name)) {
                (Delay::Trouble, Some(trouble)) => trouble.holds_up_verdict = true,
                (Delay::Other(error), _) => troubles.add_unjudged(name, error),
                _ => {}
            }
        }
        require_full_on_sundays(&mut cases, &inbox.source.rules);
        cases.sort_by_key(|case| (case.day, case.revision, case.is_full));
        let oldest = today() - LOOK_BACK;
        let mut missing = self.missing_days(&cases).into_iter().peekable();
        for case in &cases {
            while let Some(day) = missing.next_if(|day| *day < case.day) {
                report.note_verdict(self.agent.conclude_missing(
                    self.tld,
                    day,
                    &mut self.record,
                )?);
            }
            if case.day >= oldest || !self.record.has_judged(&case.name, &case.stamp) {
                report.note_verdict(self.agent.conclude(case, &mut self.record)?);
            }
        }
        for day in missing {
            report.note_verdict(self.agent.conclude_missing(self.tld, day, &mut self.record)?);
        }
        self.record.settle_arrivals(|it| it.date >= oldest && !beyond_judging.contains(&it.name))
    }

    /// Each deposit that has been read, tried or seen, after all that it may build on.
    fn open_cases(&self, inbox: &Inbox, troubles: &Troubles) -> Vec<Case> {
        let case = |name: &SetName, stamp: String, received_at: Timestamp| Case {
            name: name.name.clone(),
            day: name.date,
            is_full: name.is_full,
            revision: name.revision.unwrap_or(0),
            stamp,
            received_at,
            dossier: None,
        };
        let read = inbox.readings.values().map(|it| case(&it.name, it.stamp.clone(), it.modified));
        let unread = troubles.of_sets.keys().filter(|name| !inbox.readings.contains_key(*name));
        let unread = unread.filter_map(|name| inbox.sets.get(name.as_str()));
        let unread = unread.map(|it| case(&it.name, inbox.fetcher.stamp(it), Timestamp::now()));
        let gone = self.record.arrivals.iter().filter(|Arrival { name, .. }| {
            !inbox.sets.contains_key(name.name.as_str()) && !inbox.readings.contains_key(&name.name)
        });
        let gone = gone.map(|it| case(&it.name, String::new(), it.seen_at));
        let mut cases: Vec<_> = read.chain(unread).chain(gone).collect();
        cases.sort_by_key(|case| (case.day, Reverse((case.is_full, case.revision))));
        cases
    }

    /// The days that have ended in UTC with no deposit, since the first that is known.
    fn missing_days(&self, cases: &[Case]) -> Vec<NaiveDate> {
        let given = self.record.verdicts.iter().map(|verdict| verdict.day);
        let known: BTreeSet<_> = given.chain(cases.iter().map(|case| case.day)).collect();
        let today = today();
        let first =
            known.first().map_or(today - Days::new(1), |first| (today - LOOK_BACK).max(*first));
        first
            .iter_days()
            .take_while(|day| *day < today)
            .filter(|day| !known.contains(day))
            .collect()
    }
}

/// Whether a later revision of its day has been judged.
fn is_replaced_among(case: &Case, cases: &[Case]) -> bool {
    cases.iter().any(|other| {
        other.day == case.day && other.revision > case.revision && other.dossier.is_some()
    })
}

/// Whether one of the `earlier` deposits that it may build on is held up by one of the `delays`.
fn is_behind_open_case(case: &Case, earlier: &[Case], delays: &[(usize, Delay)]) -> bool {
    let has_passed =
        |other: &&Case| other.is_full && other.dossier.as_ref().is_some_and(Dossier::has_passed);
    let since = earlier.iter().rfind(has_passed).map(|full| full.day);
    let held_up = delays.iter().filter(|(_, delay)| !matches!(delay, Delay::Quiet));
    let mut open = held_up.map(|(at, _)| &earlier[*at]).filter(|other| Some(other.day) >= since);
    !case.is_full && open.any(|other| !is_replaced_among(other, earlier))
}
