//! A feed's chain: which sets a day is due, and what they must be compared with.

use std::path::PathBuf;

use chrono::NaiveDate;

use crate::format::Incrementals;
use crate::publish::feed::{AfterMissedDay, Feed};
use crate::publish::ledger::{FeedHistory, Issued, Party, SetKinds};

/// A feed's history, seen from today's configuration.
pub struct Chain<'a> {
    pub feed: &'a Feed,
    pub history: &'a FeedHistory,
    /// Whom the feed is for now, if that is known.
    pub party: Option<&'a Party>,
    /// The feed's folder of fingerprints.
    pub fingerprints: PathBuf,
}

/// Why whoever receives the next set may lack the one before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ChainBreak {
    Withdrawal,
    Destination,
    Keys,
    MissedDay,
    /// Beside those who have the chain, and who still need their incremental set.
    FurtherKey,
    /// The registry could not open the chain in its own archive. No recipient lacks anything.
    ArchiveKey,
}

impl ChainBreak {
    /// Whether nobody can use an incremental set.
    pub fn is_restart(self) -> bool {
        !matches!(self, Self::FurtherKey | Self::ArchiveKey)
    }

    pub fn explanation(self) -> &'static str {
        match self {
            Self::Withdrawal => "sets were withdrawn, so a new chain starts with a full set",
            Self::Destination => {
                "the destination has changed, so a new chain starts with a full set"
            }
            Self::Keys => "the recipients have changed, so a new chain starts with a full set",
            Self::MissedDay => {
                "the day before was not delivered from here in its time, so a new chain starts \
                 with a full set"
            }
            Self::FurtherKey => "a recipient has been added, who needs a full set",
            Self::ArchiveKey => "archive_key is new, so a full set starts a chain that it opens",
        }
    }
}

impl<'a> Chain<'a> {
    /// What stands between the last set and the next one, which is of `day`.
    pub fn next_break(&self, day: NaiveDate) -> Option<ChainBreak> {
        if self.history.must_restart {
            return Some(ChainBreak::Withdrawal);
        }
        if self.feed.after_missed_day == AfterMissedDay::Full && self.follows_missed_day(day) {
            return Some(ChainBreak::MissedDay);
        }
        let now = self.party?;
        let before = self.history.last()?.set.party.as_ref()?;
        // Sets that still wait go to the new destination, and their delivery sees to the chain.
        let has_moved = self.history.undelivered().next().is_none()
            && self.history.destination().is_some_and(|old| old != now.destination);
        if !now.can_open_sets_of(before) {
            Some(ChainBreak::Keys)
        } else if has_moved {
            Some(ChainBreak::Destination)
        } else if !now.keys.is_subset(&before.keys) {
            Some(ChainBreak::FurtherKey)
        } else {
            self.needs_full_set_for(now.archive_key.as_ref()?, day)
                .then_some(ChainBreak::ArchiveKey)
        }
    }

    /// Whether a set of the current chain is closed to the registry's own `key`. That is no reason to
    /// issue a day again, or to issue one that a feed of full sets does not have.
    fn needs_full_set_for(&self, key: &String, day: NaiveDate) -> bool {
        let is_new_day = self.history.last().is_some_and(|last| last.edition.day < day);
        if !is_new_day || self.feed.format.properties().incrementals == Incrementals::Never {
            return false;
        }
        let opens =
            |it: &Issued| it.set.party.as_ref().is_some_and(|it| it.all_keys().contains(key));
        let decisive = self.history.issued().rfind(|it| it.set.is_full || !opens(it));
        decisive.is_some_and(|it| !opens(&it))
    }

    /// Whether the recipient went without the day before `day`, so that another host may have sent it.
    fn follows_missed_day(&self, day: NaiveDate) -> bool {
        let Some(Issued { edition, set }) = self.history.last() else { return false };
        if edition.day >= day || self.feed.format.properties().incrementals == Incrementals::Never {
            return false;
        }
        // A past day that is issued with --date cannot have arrived in its time, and misses nothing.
        let cutoff = self.feed.calendar.cutoff_of(day);
        let is_of_its_time = edition.snapshot.taken_at < cutoff;
        let has_arrived = set.delivered_at.is_some_and(|time| time < cutoff || !is_of_its_time);
        self.feed.calendar.next_day(edition.day) < day || !has_arrived
    }

    /// Every set at which a recipient can stand when it meets the incremental set of `day` and
    /// `revision`. That set must be right after each of them, so it has whatever differs from any.
    ///
    /// These are the earlier revisions of the day, which a recipient may or may not have loaded,
    /// and the day before from its last incremental set on, since that brings everybody together.
    pub fn bases(&self, day: NaiveDate, revision: u32) -> Vec<Issued<'a>> {
        let history = self.history;
        let last = history.issued().rfind(|issued| issued.edition.day < day);
        let starts_chain = history.on(day).any(|issued| issued.edition.starts_chain);
        let Some(last) = last.filter(|_| !starts_chain) else { return Vec::new() };
        let before: Vec<_> = history.on(last.edition.day).collect();
        // A deposit's revisions share an id, so the next cannot say which of them it follows.
        let is_linked = self.feed.format.properties().has_content_ids;
        let common_revision = before
            .iter()
            .rfind(|issued| is_linked && !issued.set.is_full)
            .map_or(0, |issued| issued.edition.revision);
        let before = before.into_iter().filter(|issued| issued.edition.revision >= common_revision);
        before.chain(history.on(day).filter(|issued| issued.edition.revision < revision)).collect()
    }

    /// The sets that a day should have. Where fingerprints are lost, the chain starts again.
    pub fn due(&self, day: NaiveDate, wants: SetKinds) -> SetKinds {
        let bases = self.bases(day, u32::MAX);
        let next_break = self.next_break(day);
        let can_compare = !bases.is_empty()
            && !next_break.is_some_and(ChainBreak::is_restart)
            && bases.iter().all(|base| self.fingerprints.join(&base.set.content).exists());
        let wants = SetKinds { full: wants.full || next_break.is_some(), ..wants };
        scheduled(self.feed, self.history, day, wants, can_compare)
    }
}

/// The sets that the calendar gives a day. A full set that was missed is made up on the next day
/// that runs.
pub fn scheduled(
    feed: &Feed,
    history: &FeedHistory,
    day: NaiveDate,
    wants: SetKinds,
    can_compare: bool,
) -> SetKinds {
    let last_full = history.issued().rfind(|issued| issued.set.is_full && issued.edition.day < day);
    let full = last_full.is_none_or(|last| last.edition.day < feed.calendar.full_day(day));
    let incremental = match feed.format.properties().incrementals {
        Incrementals::EveryDay => true,
        Incrementals::OtherDays => !full || wants.incremental,
        Incrementals::Never => false,
    };
    SetKinds { full: full || wants.full || !can_compare, incremental: incremental && can_compare }
}
