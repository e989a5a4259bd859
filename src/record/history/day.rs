//! What the events of one day come to. No I/O.

use std::collections::BTreeSet;

use chrono::NaiveDate;
use serde::Serialize;

use crate::format::escrow::Outcome;
use crate::model::Timestamp;
use crate::record::fact::{DrillOutcome, Event, Fact, Loss, Reply, SetRecord, Verdict};

/// How a day stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(into = "&str")]
pub enum State {
    Sent,
    Received,
    /// Its deadline has not passed.
    Waiting,
    Late,
    Held,
    Withdrawn,
    Missed,
    /// There is no evidence either way.
    Unknown,
}

impl State {
    pub fn word(self) -> &'static str {
        match self {
            Self::Sent => "sent",
            Self::Received => "received",
            Self::Waiting => "waiting",
            Self::Late => "late",
            Self::Held => "held",
            Self::Withdrawn => "withdrawn",
            Self::Missed => "missed",
            Self::Unknown => "unknown",
        }
    }
}

impl From<State> for &'static str {
    fn from(state: State) -> Self {
        state.word()
    }
}

/// One data day of a feed or a source.
#[derive(Serialize)]
pub struct Day {
    pub day: NaiveDate,
    pub state: State,
    pub deadline: Option<Timestamp>,
    /// By how much a late day's snapshot was after the cut-off, and its delivery after the deadline.
    pub snapshot_late_seconds: Option<i64>,
    pub delivery_late_seconds: Option<i64>,
    /// The one that stands.
    pub verdict: Option<Outcome>,
    /// What else needs a person, in words.
    pub problems: Vec<&'static str>,
    pub not_known: BTreeSet<&'static str>,
    pub sets: Vec<SetEntry>,
    pub holds: Vec<Hold>,
    pub confirmations: Vec<Confirmation>,
    /// When it was taken back while it had no set.
    pub withdrawn: Option<Act>,
    /// The sets that a source offered, and that were not needed.
    pub skipped: Vec<String>,
    pub verdicts: Vec<Dated<Verdict>>,
    /// When it was last found that a deposit had had no verdict for two days.
    pub verdict_overdue_at: Option<Timestamp>,
    /// Whether no verdict has been learnt since.
    #[serde(skip)]
    pub(super) is_verdict_overdue: bool,
    pub replies: Vec<ReplyEntry>,
    pub drills: Vec<Drill>,
}

/// A set, and what has become of it.
#[derive(Serialize)]
pub struct SetEntry {
    #[serde(flatten)]
    pub record: SetRecord,
    pub sealed_at: Option<Timestamp>,
    pub delivered_at: Option<Timestamp>,
    pub delivered_again_at: Vec<Timestamp>,
    pub destination: Option<String>,
    pub received_at: Option<Timestamp>,
    pub loaded_at: Option<Timestamp>,
    pub withdrawn: Option<Act>,
    pub rejected: Option<Act>,
    pub archived: Vec<ArchiveCopy>,
}

/// When something was done and by whom, as far as that is known.
#[derive(Default, Serialize)]
pub struct Act {
    pub at: Option<Timestamp>,
    pub by: Option<String>,
}

/// Something with its time.
#[derive(Serialize)]
pub struct Dated<T> {
    pub at: Timestamp,
    #[serde(flatten)]
    pub value: T,
}

/// The losses for which a day was held.
#[derive(Serialize)]
pub struct Hold {
    pub at: Timestamp,
    pub losses: Vec<Loss>,
}

/// A person's word that losses were right.
#[derive(Serialize)]
pub struct Confirmation {
    pub at: Timestamp,
    pub by: String,
    pub losses: Vec<Loss>,
}

/// ICANN's reply to the report on a set, or to the notification on it.
#[derive(Serialize)]
pub struct ReplyEntry {
    pub at: Timestamp,
    pub set: String,
    #[serde(flatten)]
    pub reply: Reply,
}

/// Where a set is kept.
#[derive(Serialize)]
pub struct ArchiveCopy {
    pub at: Timestamp,
    pub archive: String,
    pub stored_as: String,
    /// When `archive_keep` has removed it.
    pub removed_at: Option<Timestamp>,
}

/// A trial restore of a day.
#[derive(Clone, Serialize)]
pub struct Drill {
    pub at: Timestamp,
    pub day: NaiveDate,
    pub sets: Vec<String>,
    pub outcome: DrillOutcome,
    pub differences: Vec<String>,
}

/// What a day is judged by, besides its events.
pub struct Circumstances<'a> {
    pub deadline: Option<Timestamp>,
    pub now: Timestamp,
    /// Why the lack of an event proves nothing, if it does not.
    pub doubt: Option<&'static str>,
    /// The first day of the journal.
    pub recorded_from: Option<NaiveDate>,
    /// Whether the ledger has lost a set, which it does only when that is withdrawn undelivered.
    pub is_forgotten: &'a dyn Fn(&SetRecord) -> bool,
}

impl SetEntry {
    fn new(record: SetRecord) -> Self {
        Self {
            record,
            sealed_at: None,
            delivered_at: None,
            delivered_again_at: Vec::new(),
            destination: None,
            received_at: None,
            loaded_at: None,
            withdrawn: None,
            rejected: None,
            archived: Vec::new(),
        }
    }

    fn take(&mut self, at: Timestamp, fact: Fact) {
        match fact {
            Fact::Delivered { destination, .. } => {
                self.delivered_at.get_or_insert(at);
                self.destination = self.destination.take().or(destination);
            }
            Fact::DeliveredAgain { .. } => self.delivered_again_at.push(at),
            Fact::Loaded { .. } => self.loaded_at = Some(at),
            Fact::Rejected { by, .. } => self.rejected = Some(Act { at: Some(at), by: Some(by) }),
            Fact::Withdrawn { by, .. } => self.withdrawn = Some(Act { at: Some(at), by }),
            Fact::Archived { archive, stored_as, .. } => {
                self.archived.push(ArchiveCopy { at, archive, stored_as, removed_at: None });
            }
            _ => {}
        }
    }
}

impl Day {
    /// The `events` are its own, in the order in which they were added.
    pub fn new(day: NaiveDate, events: Vec<Event>, circumstances: &Circumstances) -> Self {
        let mut entry = Self {
            day,
            state: State::Unknown,
            deadline: circumstances.deadline,
            snapshot_late_seconds: None,
            delivery_late_seconds: None,
            verdict: None,
            problems: Vec::new(),
            not_known: BTreeSet::new(),
            sets: Vec::new(),
            holds: Vec::new(),
            confirmations: Vec::new(),
            withdrawn: None,
            skipped: Vec::new(),
            verdicts: Vec::new(),
            verdict_overdue_at: None,
            is_verdict_overdue: false,
            replies: Vec::new(),
            drills: Vec::new(),
        };
        let last_turn = events.iter().rfind(|event| event.fact.is_a_turn());
        let is_held = last_turn.is_some_and(|event| matches!(event.fact, Fact::Held { .. }));
        // A set that is made up from the ledger comes after what the journal has on it.
        let early: Vec<Event> = events.into_iter().filter_map(|event| entry.take(event)).collect();
        for event in early {
            entry.take(event);
        }
        for set in &mut entry.sets {
            let is_open = set.sealed_at.is_some() && set.delivered_at.is_none();
            if is_open && (circumstances.is_forgotten)(&set.record) {
                set.withdrawn.get_or_insert_default();
            }
        }
        entry.verdicts.sort_by_key(|verdict| verdict.at);
        entry.conclude(is_held, circumstances);
        entry
    }

    /// Gives back an event about a set that the day does not have.
    fn take(&mut self, Event { tld, day, at, fact }: Event) -> Option<Event> {
        match fact {
            Fact::Sealed(set) => {
                self.sets.push(SetEntry { sealed_at: Some(at), ..SetEntry::new(set) });
            }
            Fact::Received(set) => {
                self.sets.push(SetEntry { received_at: Some(at), ..SetEntry::new(set) });
            }
            Fact::RemovedFromArchive { archive, stored_as } => {
                let copies = self.sets.iter_mut().flat_map(|set| &mut set.archived);
                for copy in copies.filter(|it| it.archive == archive && it.stored_as == stored_as) {
                    copy.removed_at.get_or_insert(at);
                }
            }
            Fact::Skipped { set } => self.skipped.push(set),
            Fact::Held { losses } => self.holds.push(Hold { at, losses }),
            Fact::Confirmed { by, losses } => {
                self.confirmations.push(Confirmation { at, by, losses });
            }
            Fact::Withdrawn { set: None, by, .. } => {
                self.withdrawn = Some(Act { at: Some(at), by });
            }
            Fact::Reported { set, reply } => self.replies.push(ReplyEntry { at, set, reply }),
            Fact::Verdict(value) => {
                self.verdicts.push(Dated { at, value });
                self.is_verdict_overdue = false;
            }
            Fact::Drill { sets, outcome, differences } => {
                self.drills.push(Drill { at, day, sets, outcome, differences });
            }
            Fact::VerdictOverdue { .. } => {
                self.verdict_overdue_at = Some(at);
                self.is_verdict_overdue = true;
            }
            fact => match self.sets.iter_mut().rfind(|set| fact.names(&set.record)) {
                Some(set) => set.take(at, fact),
                None => return Some(Event { tld, day, at, fact }),
            },
        }
        None
    }

    /// The sets that are part of the chain, and could be read.
    pub fn standing(&self) -> impl DoubleEndedIterator<Item = &SetEntry> + Clone {
        self.sets.iter().filter(|set| set.withdrawn.is_none() && !set.record.unreadable)
    }

    /// Whether it needs a person's attention.
    pub fn is_trouble(&self) -> bool {
        self.state > State::Waiting || self.has_failed() || !self.problems.is_empty()
    }

    /// Whether the verdict that stands is against it.
    pub fn has_failed(&self) -> bool {
        self.verdict.is_some_and(|verdict| verdict != Outcome::Passed)
    }
}
