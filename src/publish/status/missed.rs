//! The days that a feed has left out.

use std::collections::BTreeSet;

use chrono::NaiveDate;

use crate::model::Timestamp;
use crate::publish::feed::Feed;
use crate::publish::ledger::FeedHistory;

/// The days from `first` on that a feed owed and has no set of, though a later day has one.
pub fn missed_days(
    feed: &Feed,
    history: &FeedHistory,
    first: NaiveDate,
    now: Timestamp,
) -> Vec<NaiveDate> {
    let issued: BTreeSet<_> = history.issued().map(|issued| issued.edition.day).collect();
    let (Some(oldest), Some(&last)) = (history.first_day(), issued.last()) else {
        return Vec::new();
    };
    let schedule = feed.schedule(first);
    let days = oldest.max(first).iter_days();
    days.take_while(|day| *day < last && schedule.deadline_of(*day) < now)
        .filter(|day| schedule.owes(*day) && !issued.contains(day))
        .collect()
}
