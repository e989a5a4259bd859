//! What one feed has issued, and what it still owes. No I/O.

use chrono::{Days, NaiveDate};

use super::records::{Edition, Issued};

/// For how long a report is tried.
const REPORT_DAYS: Days = Days::new(7);

/// A feed's part of the ledger, at one moment. It has all that is open and all that a plan needs, but
/// may lack the days before those.
#[derive(Default)]
pub struct FeedHistory {
    /// The day from which it is whole. None if it lacks nothing.
    pub since: Option<NaiveDate>,
    /// Whether the feed has any rows before those.
    pub has_earlier: bool,
    /// In the order of their days and revisions.
    pub editions: Vec<Edition>,
    /// Editions with those of their sets that have left the chain.
    pub withdrawn: Vec<Edition>,
    /// Whether the next set must start a new chain.
    pub must_restart: bool,
}

fn sets_of(editions: &[Edition]) -> impl DoubleEndedIterator<Item = Issued<'_>> {
    editions.iter().flat_map(|edition| edition.sets.iter().map(move |set| Issued { edition, set }))
}

impl FeedHistory {
    /// The first day of this history on which the feed was at work.
    pub fn first_day(&self) -> Option<NaiveDate> {
        let days = self.editions.iter().chain(&self.withdrawn).map(|edition| edition.day);
        days.chain(self.since.filter(|_| self.has_earlier)).min()
    }

    /// Every set of the chain, in the order of publication.
    pub fn issued(&self) -> impl DoubleEndedIterator<Item = Issued<'_>> {
        sets_of(&self.editions)
    }

    /// Every set, withdrawn or not.
    pub fn ever_issued(&self) -> impl Iterator<Item = Issued<'_>> {
        self.issued().chain(sets_of(&self.withdrawn))
    }

    pub fn last(&self) -> Option<Issued<'_>> {
        self.issued().next_back()
    }

    /// The revisions of a day that were issued, oldest first.
    pub fn on(&self, day: NaiveDate) -> impl DoubleEndedIterator<Item = Issued<'_>> {
        self.issued().filter(move |issued| issued.edition.day == day)
    }

    /// The latest set of this name, or with a file of this name.
    pub fn named(&self, name: &str) -> Option<Issued<'_>> {
        self.issued().rfind(|Issued { set, .. }| {
            let mut names = set.files.iter().map(|file| &file.name).chain([&set.name]);
            names.any(|own| own.eq_ignore_ascii_case(name))
        })
    }

    /// The latest revision of a day.
    pub fn edition(&self, day: NaiveDate) -> Option<&Edition> {
        self.editions.iter().rfind(|edition| edition.day == day)
    }

    /// The latest revision of a day that has had sets, which a new one must follow.
    pub fn last_revision(&self, day: NaiveDate) -> Option<&Edition> {
        let editions = self.ever_issued().map(|issued| issued.edition);
        editions.filter(|edition| edition.day == day).max_by_key(|edition| edition.revision)
    }

    /// Says so if a day was issued after the `next_day` of the calendar, so that those before it cannot be.
    pub fn blocked_by_future(&self, next_day: NaiveDate) -> Option<String> {
        let ahead = self.issued().map(|issued| issued.edition.day).find(|day| *day > next_day)?;
        Some(format!(
            "{ahead} is already issued, and no earlier day can follow it. If that was a mistake, \
             `noonday withdraw --date {ahead}` takes it back"
        ))
    }

    /// The editions that have a snapshot and no set yet, oldest first.
    pub fn owed(&self) -> impl Iterator<Item = &Edition> {
        self.editions.iter().filter(|edition| edition.sets.is_empty())
    }

    /// The editions that wait for a person's word, oldest first.
    pub fn held(&self) -> impl Iterator<Item = &Edition> {
        self.owed().filter(|edition| !edition.held.is_empty())
    }

    /// Whether a re-issue has taken a set's place, so that it need never be delivered.
    pub fn is_replaced(&self, Issued { edition, set }: Issued) -> bool {
        let later = self.editions.iter().rev().take_while(|other| other.id != edition.id);
        later.filter(|other| other.day == edition.day).any(|other| {
            other.sets.iter().any(|again| again.is_full == set.is_full || other.starts_chain)
        })
    }

    /// The sets that have still to go out, oldest first.
    pub fn undelivered(&self) -> impl Iterator<Item = Issued<'_>> {
        self.issued()
            .filter(|issued| issued.set.delivered_at.is_none() && !self.is_replaced(*issued))
    }

    /// The first day that a plan, a delivery or retention may look at. None while there is no
    /// delivered day with a full set before it, and so nothing to leave out.
    pub fn first_needed_day(&self) -> Option<NaiveDate> {
        let delivered = self.issued().rfind(|it| it.set.delivered_at.is_some())?.edition.day;
        // A re-issue of the last day has the sets that were due then, which the full one before decides.
        let full = self.issued().rfind(|it| it.set.is_full && it.edition.day < delivered)?;
        let open = self.owed().chain(self.undelivered().map(|issued| issued.edition));
        let days = open.map(|edition| edition.day).chain([full.edition.day]);
        days.chain(delivered.checked_sub_days(REPORT_DAYS)).min()
    }

    /// The destination that has the chain so far, if that is known.
    pub fn destination(&self) -> Option<&str> {
        let last = self.issued().rfind(|issued| issued.set.delivered_at.is_some())?;
        Some(&last.set.party.as_ref()?.destination)
    }

    /// The delivered sets whose reports have still to be accepted. One that has been refused for a
    /// week is given up, or it would fail every run for ever.
    pub fn unreported(&self) -> impl Iterator<Item = Issued<'_>> {
        let oldest = self.editions.last().map(|last| last.day - REPORT_DAYS);
        self.issued().filter(move |issued @ Issued { edition, set }| {
            let is_due =
                set.report.is_some() && set.delivered_at.is_some() && set.reported_at.is_none();
            is_due && Some(edition.day) > oldest && !self.is_replaced(*issued)
        })
    }
}
