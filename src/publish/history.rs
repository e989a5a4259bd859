//! What a feed has issued, and what follows from that: which sets are due, and what they must be
//! compared with. No I/O.

use chrono::NaiveDate;

use super::Feed;
use super::formats::Incrementals;
use crate::format::Counts;
use crate::model::{Syntax, Timestamp};
use crate::seal::SetFile;

/// A feed's data day, from one snapshot.
#[derive(Clone)]
pub struct Edition {
    pub id: i64,
    pub day: NaiveDate,
    pub revision: u32,
    pub snapshot: Taken,
    /// The instant that its sets carry.
    pub as_of: Timestamp,
    /// What was asked for beyond the schedule.
    pub wants: Kinds,
    pub sets: Vec<DataSet>,
}

/// A snapshot, as the ledger knows it.
#[derive(Clone, Copy)]
pub struct Taken {
    pub id: i64,
    pub cutoff: Timestamp,
    pub taken_at: Timestamp,
    pub milliseconds: i64,
}

#[derive(Clone)]
pub struct DataSet {
    pub id: i64,
    pub is_full: bool,
    pub name: String,
    pub content: String,
    pub counts: Counts,
    pub files: Vec<SetFile>,
    pub xml_bytes: u64,
    pub findings: u64,
    pub sealed_at: Timestamp,
    pub files_delivered: usize,
    pub delivered_at: Option<Timestamp>,
    /// What is to be sent once it is delivered.
    pub report: Option<Notice>,
    pub reported_at: Option<Timestamp>,
}

/// A report on a deposit.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Notice {
    pub id: String,
    pub xml: String,
}

#[derive(Clone, Copy)]
pub struct Issued<'a> {
    pub edition: &'a Edition,
    pub set: &'a DataSet,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Kinds {
    pub full: bool,
    pub incremental: bool,
}

impl Kinds {
    pub fn or(self, other: Kinds) -> Kinds {
        Kinds { full: self.full || other.full, incremental: self.incremental || other.incremental }
    }

    pub fn any(self) -> bool {
        self.full || self.incremental
    }

    pub fn of<'a>(sets: impl IntoIterator<Item = &'a DataSet>) -> Kinds {
        let kind = |set: &DataSet| Kinds { full: set.is_full, incremental: !set.is_full };
        sets.into_iter().map(kind).fold(Kinds::default(), Kinds::or)
    }
}

/// A feed's editions, in the order of their days and revisions.
pub struct History(pub Vec<Edition>);

impl History {
    /// Every set, in the order of publication.
    pub fn issued(&self) -> impl DoubleEndedIterator<Item = Issued<'_>> {
        self.0
            .iter()
            .flat_map(|edition| edition.sets.iter().map(move |set| Issued { edition, set }))
    }

    pub fn on(&self, day: NaiveDate) -> impl DoubleEndedIterator<Item = Issued<'_>> {
        self.issued().filter(move |issued| issued.edition.day == day)
    }

    /// The latest revision of a day.
    pub fn edition(&self, day: NaiveDate) -> Option<&Edition> {
        self.0.iter().rfind(|edition| edition.day == day)
    }

    /// Whether a re-issue has taken a set's place, so that it need never be delivered.
    pub fn is_replaced(&self, Issued { edition, set }: Issued) -> bool {
        let later = self.0.iter().rev().take_while(|other| other.id != edition.id);
        let mut same_day =
            later.filter(|other| other.day == edition.day).flat_map(|other| &other.sets);
        same_day.any(|other| other.is_full == set.is_full)
    }

    /// The sets that have still to go out, oldest first.
    pub fn undelivered(&self) -> impl Iterator<Item = Issued<'_>> {
        self.issued()
            .filter(|issued| issued.set.delivered_at.is_none() && !self.is_replaced(*issued))
    }

    /// The delivered sets whose reports have still to be accepted. One that has been refused for a
    /// week is given up, or it would fail every run for ever.
    pub fn unreported(&self) -> impl Iterator<Item = Issued<'_>> {
        let oldest = self.0.last().map(|last| last.day - chrono::Days::new(7));
        self.issued().filter(move |issued @ Issued { edition, set }| {
            let is_due =
                set.report.is_some() && set.delivered_at.is_some() && set.reported_at.is_none();
            is_due && Some(edition.day) > oldest && !self.is_replaced(*issued)
        })
    }

    /// Every set at which a recipient can stand when it meets the incremental set of `day` and
    /// `revision`. That set must be right after each of them, so it has whatever differs from any.
    ///
    /// These are the earlier revisions of the day, which a recipient may or may not have loaded,
    /// and the day before from its last incremental set on, since that brings everybody together.
    pub fn bases(&self, feed: &Feed, day: NaiveDate, revision: u32) -> Vec<Issued<'_>> {
        let Some(last) = self.issued().rfind(|issued| issued.edition.day < day) else {
            return Vec::new();
        };
        let before: Vec<_> = self.on(last.edition.day).collect();
        // A deposit's revisions share an id, so the next cannot say which of them it follows.
        let is_linked = feed.format.syntax() == Syntax::WhoisData;
        let together = before
            .iter()
            .rfind(|issued| is_linked && !issued.set.is_full)
            .map_or(0, |i| i.edition.revision);
        let before = before.into_iter().filter(|issued| issued.edition.revision >= together);
        before.chain(self.on(day).filter(|issued| issued.edition.revision < revision)).collect()
    }

    /// The sets that a day should have. Without a `chain` there is nothing to compare with.
    ///
    /// A full set that was missed is made up on the next day that runs.
    pub fn due(&self, feed: &Feed, day: NaiveDate, wants: Kinds, chain: bool) -> Kinds {
        let last_full =
            self.issued().rfind(|issued| issued.set.is_full && issued.edition.day < day);
        let full = last_full.is_none_or(|last| last.edition.day < feed.calendar.full_day(day));
        let incremental = match feed.format.incrementals() {
            Incrementals::EveryDay => true,
            Incrementals::OtherDays => !full || wants.incremental,
            Incrementals::Never => false,
        };
        Kinds { full: full || wants.full || !chain, incremental: incremental && chain }
    }
}

impl Edition {
    /// How long after the cut-off its data stands, if that counts as late.
    pub fn lateness(&self) -> Option<chrono::TimeDelta> {
        Some(self.as_of.utc() - self.snapshot.cutoff.utc())
            .filter(|late| *late > super::calendar::GRACE)
    }
}
