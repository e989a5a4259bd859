//! An escrow agent's daily duty for one TLD: a verdict on each deposit, and on each day without one.
//!
//! A deposit gets none for as long as a failure of ours, an upload or a person may change it.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use anyhow::{Result, anyhow};
use chrono::{Days, NaiveDate};

use super::inbox::Inbox;
use super::reading::{Content, Decision, Extent};
use super::troubles::Troubles;
use crate::format::SetName;
use crate::format::escrow::SECTION_8;
use crate::model::{DomainName, Timestamp};
use crate::receive::chain::{Lineage, order};
use crate::receive::report::SourceReport;
use crate::receive::verdict::{Agent, Basis, Case, Dossier, Record, require_full_on_sundays};
use crate::store::Position;
use crate::support::error::{Fault, temporary};

/// How long a verdict may still be revised, and how far back a day without a deposit is notified.
const LOOK_BACK: Days = Days::new(31);

/// An agent, and the verdicts that it has given on one TLD.
pub struct Duty<'a> {
    pub agent: &'a Agent,
    pub tld: &'a DomainName,
    pub record: Record,
}

/// Why a deposit has no verdict yet.
enum Delay {
    /// For the reason that keeps it out of the copy.
    Trouble,
    /// For one of its own.
    Other(anyhow::Error),
    /// For an earlier deposit, or for nothing that anyone can do.
    Quiet,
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
                && !self.is_replaced(&remote.name)
        });
        let due = unjudged.map(|remote| remote.name.date).fold(today() - LOOK_BACK, NaiveDate::min);
        let last_full = due.pred_opt().and_then(|before| self.record.last_full(before, ""));
        last_full.min(needed).unwrap_or(NaiveDate::MIN)
    }

    /// Whether a later revision of it has a verdict, so that nobody needs to look at this one.
    fn is_replaced(&self, name: &SetName) -> bool {
        self.record.verdicts.iter().any(|verdict| {
            verdict.day == name.date && verdict.revision > name.revision.unwrap_or(0)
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
        let mut cases = Vec::<Case>::new();
        let mut delays = Vec::new();
        for mut case in self.open_cases(inbox, troubles) {
            let is_waiting = is_behind_open_case(&case, &cases, &delays);
            let mut assessor = Assessor { inbox, lineage, position, troubles, is_waiting };
            let mut delay = assessor.assess(&mut case)?;
            if delay.is_some() && assessor.reject(&case.name, report) {
                delay = assessor.assess(&mut case)?;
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
        Ok(())
    }

    /// Each deposit that has been read or tried, after all that it may build on.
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
        let mut cases: Vec<_> = read.chain(unread).collect();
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

/// Finds what one deposit's verdict rests on.
struct Assessor<'a, 'i, 'f> {
    inbox: &'a mut Inbox<'i, 'f>,
    lineage: &'a Lineage,
    position: Option<&'a Position>,
    troubles: &'a Troubles,
    /// Whether a deposit that it may build on is itself waiting.
    is_waiting: bool,
}

impl Assessor<'_, '_, '_> {
    /// Gives the case its dossier, or says why it can have none.
    fn assess(&mut self, case: &mut Case) -> Result<Option<Delay>> {
        let Inbox { readings, examiner, source, .. } = &mut *self.inbox;
        let name = &case.name;
        let Some(reading) = readings.get(name) else { return Ok(Some(Delay::Trouble)) };
        let is_rejected = reading.decision == Some(Decision::Rejected);
        let examination = match &reading.content {
            Content::Opened(examination) => examination,
            Content::Unopened { fault, reason, report, .. } => {
                if !is_rejected && (*fault == Fault::Ours || reading.may_be_arriving()) {
                    return Ok(Some(Delay::Trouble));
                }
                case.dossier = Some(Dossier::of_unopened(name, *fault, reason, report.clone()));
                return Ok(None);
            }
        };
        let header = &examination.identity.header;
        let mut dossier = Dossier::of_examined(name, examination, examiner);
        let at = self.lineage.find(name);
        let basis = match at.filter(|_| !header.is_full()) {
            Some(at) => Some(Basis::of(self.lineage, at, examiner)?),
            None => None,
        };
        let is_unknown = matches!(basis, Some(Basis::Unknown));
        let is_baseless = matches!(basis, Some(Basis::Gap(_) | Basis::NoFullDeposit));
        let own_findings = dossier.findings.count();
        if let Some(basis) = basis {
            dossier.add_basis(&header.id, basis);
        }
        if is_rejected {
            dossier.add((SECTION_8, "rejected"), &header.id, "the escrow agent has rejected it");
        }
        let fails_by_chain = dossier.findings.count() > own_findings;
        let is_certain = is_rejected || reading.fails_by_itself() || examination.is_misdated;
        let trouble = self.troubles.of_sets.get(name);
        let last = self.position.and_then(|copy| copy.chain.last()).map(|last| order(&last.header));
        let is_loaded = at.is_some_and(|at| self.lineage.candidates()[at].loaded_at.is_some());
        let is_presumed =
            self.position.is_some_and(|copy| copy.is_presumed() && header.day <= copy.day);
        let is_superseded = at.is_some_and(|at| self.lineage.is_superseded(at));
        let delay = if is_certain {
            None
        } else if reading.is_early() || at.is_none() {
            let ahead =
                format!("{name} is as of {}, which is ahead of this machine's clock", header.as_of);
            Some(Delay::Other(temporary(ahead)))
        } else if fails_by_chain {
            (self.is_waiting || is_baseless && is_presumed).then_some(Delay::Quiet)
        } else if trouble.is_some_and(|trouble| trouble.needs_person) {
            Some(Delay::Trouble)
        } else if is_unknown && (is_loaded || is_presumed) {
            Some(Delay::Quiet)
        } else if is_unknown || Some(order(header)) > last && !is_superseded {
            let gone = anyhow!(
                "{name} could not be judged and loaded, since the deposits before it are gone. Put their files back"
            );
            Some(if trouble.is_some() { Delay::Trouble } else { Delay::Other(gone) })
        } else {
            None
        };
        if delay.is_none() {
            case.open(header, dossier, &source.rules);
        }
        Ok(delay)
    }

    /// Takes a person's word that a deposit which waits has failed, if that was given.
    fn reject(&mut self, name: &str, report: &mut SourceReport) -> bool {
        let inbox = &mut *self.inbox;
        let Some(asked) =
            inbox.source.rejected.iter().find(|asked| asked.eq_ignore_ascii_case(name))
        else {
            return false;
        };
        if let (None, Some(remote), Some(trouble)) = (
            inbox.readings.get(name),
            inbox.sets.get(name).copied(),
            self.troubles.of_sets.get(name),
        ) {
            let reason = format!("{:#}", trouble.error.root_cause());
            let content = Content::Unopened {
                fault: Fault::Theirs,
                reason,
                extent: Extent::Whole,
                report: None,
            };
            inbox.remember(remote, String::new(), content);
        }
        report.rejected.push(asked.clone());
        if let Some(reading) = inbox.readings.get_mut(name) {
            reading.decision = Some(Decision::Rejected);
        }
        true
    }
}
