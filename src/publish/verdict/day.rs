//! When a day's verdict is asked for, and what an answer means. No I/O.

use chrono::{Days, NaiveDate, TimeDelta};

use crate::format::escrow::{Answer, Outcome, Received, Revision};
use crate::model::Timestamp;
use crate::publish::feed::Feed;
use crate::publish::ledger::{DayVerdict, FeedHistory, Issued, VerdictStatus, Verdicts};
use crate::seal::CLOCK_TOLERANCE;

/// For how long after a day ICANN is asked about it.
pub const ASKING_DAYS: Days = Days::new(7);
/// The wait before each question is as long as all the waits before it, within these bounds.
const SHORTEST_WAIT: TimeDelta = TimeDelta::hours(1);
const LONGEST_WAIT: TimeDelta = TimeDelta::hours(12);
/// How long after a delivery its verdict is overdue.
const PATIENCE: TimeDelta = TimeDelta::days(2);
/// The most days that the ledger keeps a verdict on. The journal has the others.
const MOST_DAYS: usize = 31;

/// A feed's day, with all that has gone to the agent for it.
pub struct Day {
    pub day: NaiveDate,
    deadline: Timestamp,
    /// In the order of their revisions.
    deposits: Vec<Deposit>,
}

/// A set that was delivered.
pub struct Deposit {
    pub name: String,
    /// The date in its name, by which the agent knows it.
    date: NaiveDate,
    revision: Revision,
    as_of: Timestamp,
    delivered_at: Timestamp,
}

impl Deposit {
    /// Whether a pass is for other files of its name, which went out before a state folder was lost.
    fn is_later_than(&self, received: &Received) -> bool {
        received.outcome == Outcome::Passed
            && received.watermark.is_some_and(|it| it.whole_seconds() != self.as_of)
            && received.at.utc() + CLOCK_TOLERANCE < self.delivered_at.utc()
    }
}

impl From<Outcome> for VerdictStatus {
    fn from(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Passed => Self::Passed,
            Outcome::Failed => Self::Failed,
            Outcome::NotReceived => Self::Missing,
        }
    }
}

impl Day {
    pub fn of(feed: &Feed, history: &FeedHistory, day: NaiveDate) -> Self {
        let issued = history.ever_issued().filter(|issued| issued.edition.day == day);
        let deposits = issued.filter_map(|Issued { edition, set }| {
            let name = feed.identify(&set.files.first()?.name)?;
            let resend = name.revision.unwrap_or(edition.revision);
            Some(Deposit {
                name: set.name.clone(),
                date: name.date,
                revision: Revision { resend, is_full: set.is_full },
                as_of: edition.as_of.whole_seconds(),
                delivered_at: set.delivered_at?.whole_seconds(),
            })
        });
        let mut deposits: Vec<_> = deposits.collect();
        deposits.sort_by_key(|deposit| deposit.revision);
        Self { day, deadline: feed.calendar.deadline_of(day), deposits }
    }

    /// The one that the day is judged by: of the latest revision, and the full one if there are two.
    fn deposit(&self) -> Option<&Deposit> {
        self.deposits.last()
    }

    pub fn set(&self) -> Option<String> {
        self.deposit().map(|deposit| deposit.name.clone())
    }

    pub fn is_full(&self) -> bool {
        self.deposit().is_some_and(|deposit| deposit.revision.is_full)
    }

    /// The date under which ICANN has its notifications.
    pub fn date(&self) -> NaiveDate {
        self.deposit().map_or(self.day, |deposit| deposit.date)
    }

    /// Whether its verdict may still come or change, and it is time to ask again.
    pub fn is_due(&self, verdicts: &Verdicts, now: Timestamp) -> bool {
        let start = self.deposit().map_or(self.deadline, |deposit| deposit.delivered_at);
        // An answer from the future is one from before the clock was set back.
        let answered = verdicts.answered_at.get(&self.day).filter(|at| (start..=now).contains(*at));
        let waited = answered.map_or(TimeDelta::zero(), |at| at.utc() - start.utc());
        let mut next = waited + waited.clamp(SHORTEST_WAIT, LONGEST_WAIT);
        if waited < PATIENCE {
            next = next.min(PATIENCE);
        }
        self.is_open(verdicts) && now.utc() - start.utc() >= next
    }

    fn is_open(&self, verdicts: &Verdicts) -> bool {
        match verdicts.days.get(&self.day).filter(|known| known.set == self.set()) {
            // A person's word that it has passed may be a mistake, which ICANN would show.
            Some(known) if known.by_hand && known.status == VerdictStatus::Passed => true,
            Some(known) => self.deposit().is_some() && verdicts.needs_cure(self.day, known),
            None => true,
        }
    }

    /// The deposit of ours that a notification is about, if that can be told.
    pub fn subject_of(&self, received: &Received) -> Option<&Deposit> {
        let mut deposits = self.deposits.iter();
        match (received.deposit, received.outcome) {
            (_, Outcome::NotReceived) => None,
            (Some(revision), _) => deposits
                .find(|deposit| deposit.revision == revision && !deposit.is_later_than(received)),
            // The two clocks may differ a little.
            (None, _) => deposits
                .rfind(|deposit| deposit.delivered_at <= received.at)
                .or(self.deposits.first()),
        }
    }

    /// Whether a notification is about the day as it now stands, and not about an earlier revision
    /// or the time before a late delivery.
    fn is_current(&self, received: &Received) -> bool {
        let Some(deposit) = self.deposit() else { return true };
        if received.outcome == Outcome::NotReceived {
            return received.at >= deposit.delivered_at;
        }
        self.subject_of(received).is_some_and(|subject| subject.revision == deposit.revision)
    }

    /// Takes in ICANN's answer, and says whether the day now stands otherwise than it did.
    pub fn settle(&self, verdicts: &mut Verdicts, answer: &Answer, now: Timestamp) -> bool {
        let answered_before = verdicts.answered_at.insert(self.day, now.whole_seconds());
        let known = verdicts.days.get(&self.day).filter(|known| known.set == self.set());
        let without_verdict = |status| DayVerdict {
            status,
            set: self.set(),
            reasons: Vec::new(),
            at: now.whole_seconds(),
            by_hand: false,
        };
        let Answer::Notifications(all) = answer else {
            let verdict = without_verdict(VerdictStatus::Unavailable);
            // What is known of an earlier revision says more.
            return !verdicts.days.contains_key(&self.day)
                && verdicts.put(self.day, verdict, false);
        };
        // A person who has entered a verdict knew better than what ICANN had then, unless that is a
        // failure which nobody has seen.
        let is_superseded = |it: &Received| {
            let is_seen = it.outcome == Outcome::Passed || Some(it.at) <= answered_before;
            known.is_some_and(|own| own.by_hand && it.at <= own.at && is_seen)
        };
        if let Some(latest) = all.iter().rfind(|it| self.is_current(it) && !is_superseded(it)) {
            let reasons = latest.results.iter().map(|it| format!("{} {}", it.code, it.words));
            let verdict = DayVerdict {
                reasons: reasons.collect(),
                at: latest.at.whole_seconds(),
                ..without_verdict(latest.outcome.into())
            };
            let is_full = latest.deposit.map_or(self.is_full(), |revision| revision.is_full);
            return verdicts.put(self.day, verdict, is_full);
        }
        let is_late =
            self.deposit().is_some_and(|it| now.utc() - it.delivered_at.utc() >= PATIENCE);
        known.is_none()
            && is_late
            && verdicts.put(self.day, without_verdict(VerdictStatus::Overdue), false)
    }
}

impl Verdicts {
    /// Says whether the day now stands otherwise than it did.
    pub(super) fn put(&mut self, day: NaiveDate, verdict: DayVerdict, is_full: bool) -> bool {
        if is_full && verdict.status == VerdictStatus::Passed {
            self.last_passed_full = self.last_passed_full.max(Some(day));
        }
        let before = self.days.insert(day, verdict.clone());
        before.is_none_or(|before| (before.status, before.set) != (verdict.status, verdict.set))
    }

    /// Forgets the days that are no longer asked about, unless they need a cure.
    pub(super) fn prune(&mut self, today: NaiveDate) {
        let oldest = today - ASKING_DAYS;
        self.answered_at.retain(|day, _| *day >= oldest);
        let mut days = std::mem::take(&mut self.days);
        days.retain(|day, verdict| *day >= oldest || self.needs_cure(*day, verdict));
        self.days = days.into_iter().rev().take(MOST_DAYS).collect();
    }
}
