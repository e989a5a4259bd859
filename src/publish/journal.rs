//! What a feed writes to its journal. All but who has confirmed or withdrawn comes from the ledger,
//! so whatever a killed run has left out can be made up.

use chrono::NaiveDate;

use super::feed::Feed;
use super::ledger::{
    DataSet, DayVerdict, Edition, FeedHistory, Ledger, Loss, VerdictStatus, Verdicts,
};
use super::report::FeedReport;
use super::state::StateFolder;
use crate::format::escrow::Outcome;
use crate::format::{Calendar, FullOn, Incrementals, WriteFormat, registry};
use crate::model::{DomainName, ObjectKind, SetType, Timestamp};
use crate::record::{
    self, Event, Fact, Journal, Origin, Reply, Schedule, SetRecord, Verdict, operating_user,
};
use crate::support::failure::Subject;

impl Feed {
    pub fn journal(&self, state: &StateFolder) -> Journal {
        Journal::new(&state.0, &Subject::Feed(self.name.clone()))
    }

    /// What it owes from a day on.
    pub(super) fn schedule(&self, from: NaiveDate) -> Schedule {
        let section = self.section.clone();
        Schedule { section, ..schedule(self.format, self.calendar, &self.tld, from) }
    }
}

pub fn schedule(
    format: &dyn WriteFormat,
    calendar: Calendar,
    tld: &DomainName,
    from: NaiveDate,
) -> Schedule {
    let only_on = match (format.properties().incrementals, calendar.full_on) {
        (Incrementals::Never, FullOn::Weekly(weekday)) => Some(weekday),
        _ => None,
    };
    Schedule {
        from,
        tld: tld.clone(),
        format: format.properties().name.to_owned(),
        section: None,
        cutoff: calendar.cutoff,
        deadline: calendar.deadline,
        only_on,
    }
}

/// Adds what the ledger has of the feed's latest days. A failure holds nothing up.
pub fn update(state: &StateFolder, ledger: &mut Ledger, feed: &Feed, report: &mut FeedReport) {
    // A ledger that cannot be read fails the run itself.
    let Ok(history) = ledger.history_by_name(&feed.name) else { return };
    let is_new = |edition: &Edition| {
        edition.sets.iter().any(|set| set.delivered_at.is_none())
            || history.last().is_some_and(|last| last.edition.id == edition.id)
    };
    let events = events_of(ledger, &history, is_new);
    let today = feed.calendar.data_day(Timestamp::now());
    report.note_unrecorded(feed.journal(state).add_all(Some(feed.schedule(today)), events));
}

/// Adds a fact that the ledger does not keep. A failure holds nothing up.
pub fn add(state: &StateFolder, feed: &Feed, day: NaiveDate, fact: Fact, report: &mut FeedReport) {
    report.note_unrecorded(feed.journal(state).add(&feed.tld, day, fact));
}

pub fn held(losses: &[Loss]) -> Fact {
    Fact::Held { losses: recorded(losses) }
}

pub fn confirmed(losses: &[Loss]) -> Fact {
    Fact::Confirmed { by: operating_user(), losses: recorded(losses) }
}

fn recorded(losses: &[Loss]) -> Vec<record::Loss> {
    let loss = |it: &Loss| record::Loss {
        subject: it.subject.clone(),
        before: it.before,
        after: it.after,
    };
    losses.iter().map(loss).collect()
}

/// That a person has just withdrawn these editions.
pub fn withdrawals(editions: &[&Edition]) -> Vec<Event> {
    let mut events = Vec::new();
    for edition in editions {
        let Some(tld) = DomainName::parse(&edition.tld) else { continue };
        let mut names: Vec<_> = edition.sets.iter().map(|set| Some(set.name.clone())).collect();
        if names.is_empty() {
            names.push(None);
        }
        for set in names {
            let by = Some(operating_user());
            let fact = Fact::Withdrawn { set, revision: edition.revision, by };
            events.push(Event::new(&tld, edition.day, Timestamp::now(), fact));
        }
    }
    events
}

/// All that a history tells. The registry's total of domains is looked up for each edition that
/// `may_be_new` to the journal.
pub fn events_of(
    ledger: &mut Ledger,
    history: &FeedHistory,
    may_be_new: impl Fn(&Edition) -> bool,
) -> Vec<Event> {
    let mut editions: Vec<_> = history.withdrawn.iter().chain(&history.editions).collect();
    editions.sort_by_key(|edition| (edition.day, edition.revision));
    let mut events = Vec::new();
    for edition in editions {
        let Some(tld) = DomainName::parse(&edition.tld) else { continue };
        let mut add = |at, fact| events.push(Event::new(&tld, edition.day, at, fact));
        if edition.sets.is_empty() && !edition.held.is_empty() {
            add(edition.snapshot.taken_at, held(&edition.held));
        }
        let census = may_be_new(edition).then(|| ledger.census(edition).ok()).flatten().flatten();
        let domains = census.map(|census| census.count(ObjectKind::Domain.noun()).objects);
        let revision = edition.revision;
        for set in &edition.sets {
            let name = || set.name.clone();
            let record = set_record(edition, set, domains);
            let party = set.party.as_ref().filter(|_| record.recipients.is_some());
            let destination = party.map(|party| party.destination.clone());
            add(set.sealed_at, Fact::Sealed(record));
            if let Some(at) = set.delivered_at {
                add(at, Fact::Delivered { set: name(), revision, destination });
            }
            if let Some(at) = set.reported_at {
                add(at, Fact::Reported { set: name(), reply: Reply::Accepted });
            }
            if let Some(at) = set.withdrawn_at {
                add(at, Fact::Withdrawn { set: Some(name()), revision, by: None });
            }
        }
    }
    events
}

/// The few verdicts that the ledger keeps, for a journal that has lost them. `last` is of their feed.
pub fn verdicts(verdicts: &Verdicts, last: &Edition) -> Vec<Event> {
    let Some(tld) = DomainName::parse(&last.tld) else { return Vec::new() };
    let event = |(day, known): (&NaiveDate, &DayVerdict)| {
        let status = match known.status {
            VerdictStatus::Passed => Outcome::Passed,
            VerdictStatus::Failed => Outcome::Failed,
            VerdictStatus::Missing => Outcome::NotReceived,
            VerdictStatus::Overdue | VerdictStatus::Unavailable => return None,
        };
        let origin = if known.by_hand { Origin::ByHand } else { Origin::Icann };
        let set = known.set.clone().filter(|_| status != Outcome::NotReceived);
        let verdict = Verdict { set, status, reasons: Vec::new(), origin, by: None };
        Some(Event::new(&tld, *day, known.at, Fact::Verdict(verdict)))
    };
    verdicts.days.iter().filter_map(event).collect()
}

fn set_record(edition: &Edition, set: &DataSet, domains: Option<u64>) -> SetRecord {
    let format = registry::feed_named(&edition.format).ok().map(|format| format.properties());
    let kind = match format {
        Some(format) if set.is_full && format.full_set_type == SetType::Thin => "thin",
        _ if set.is_full => "full",
        _ => format.map_or("incremental", |format| format.differential),
    };
    // The party of a set from before there were hashes may only have been assumed.
    let party = set.party.as_ref().filter(|_| set.files.iter().all(|it| it.sha256.is_some()));
    let signers = party.and_then(|party| match &party.signer {
        Some(signer) => Some([signer.clone()].into()),
        None => party.keys.is_empty().then(Default::default),
    });
    let counted = set.counts.objects.get(ObjectKind::Domain.noun()).copied().unwrap_or(0);
    SetRecord {
        name: set.name.clone(),
        kind: kind.to_owned(),
        revision: edition.revision,
        as_of: Some(edition.as_of.whole_seconds()),
        snapshot_late_seconds: edition.lateness().map(|late| late.num_seconds()),
        files: set.files.clone(),
        signers,
        recipients: party
            .map(|party| party.keys.iter().chain(&party.archive_key).cloned().collect()),
        objects: set.counts.objects.clone(),
        deleted: set.counts.deleted.clone(),
        domains: set.is_full.then_some(counted).or(domains),
        findings: set.findings,
        unreadable: false,
    }
}
