//! Whether the database is current enough for the feeds' cut-offs.

use super::copy;
use super::feed::Feed;
use crate::model::Timestamp;
use crate::snapshot::{Currency, Freshness, LONGEST_BEAT};
use crate::store::Database;
use crate::support::checks::Checks;

const SUBJECT: &str = "replication";

/// The most recent cut-off of any of the `feeds`.
pub fn latest_cutoff(feeds: &[Feed], now: Timestamp) -> Timestamp {
    let cutoffs = feeds.iter().map(|feed| feed.calendar.cutoff_of(feed.calendar.data_day(now)));
    cutoffs.max().unwrap_or_default()
}

/// Says what an export would find. Without the `known` currency of a snapshot, it asks the database.
pub fn check(database: &Database, feeds: &[Feed], known: Option<&Currency>, checks: &mut Checks) {
    let read = || Currency::read(database, &Feed::relations(feeds.iter())).ok();
    // A database that cannot be read has failed its own check.
    let Some(currency) = known.cloned().or_else(read) else { return };
    copy::check(&currency.copies, feeds, checks);
    let now = Timestamp::now();
    let cutoff = latest_cutoff(feeds, now);
    let freshness = Freshness::AsOf(cutoff);
    if let Err(error) = currency.require(freshness) {
        // An export would wait for the first beat after a cut-off that has only just passed.
        if currency.awaits_beat(freshness) && now.utc() < cutoff.utc() + LONGEST_BEAT {
            checks.warn(SUBJECT, error.to_string());
        } else {
            checks.note(SUBJECT, Err(error.context("an export now would fail")));
        }
    } else if let Some(warning) = currency.doubt(cutoff).or_else(|| currency.lag()) {
        checks.warn(SUBJECT, warning);
    } else if let Some(proof) = currency.proof() {
        checks.note(SUBJECT, Ok(proof));
    }
}
