//! Sets that are made from a copy. They carry the instant of its last document, and no other day's date.

use anyhow::{Result, bail};
use chrono::NaiveDate;

use super::feed::Feed;
use crate::model::Timestamp;
use crate::store::LoadedTld;
use crate::support::checks::Checks;
use crate::support::error::temporary;

/// Refuses a copy that does not show the feed's data `day`. One that is behind may yet catch up.
pub fn require_day(copy: &LoadedTld, feed: &Feed, day: NaiveDate) -> Result<()> {
    let own_day = feed.calendar.data_day(copy.as_of);
    if own_day == day {
        return Ok(());
    }
    let refusal = format!(
        "{}, so it cannot give the set of {day}. `noonday export --full --out DIR` writes that of \
         {own_day}. If you have taken the registry over and keep these tables current, set \
         database_is_copy = false",
        describe(copy)
    );
    if own_day < day {
        return Err(temporary(refusal));
    }
    bail!(refusal)
}

/// What the operator is told of each set that is made from a copy.
pub fn notes(copy: &LoadedTld) -> Vec<String> {
    [vec![describe(copy)], copy.describe_doubts()].concat()
}

fn describe(copy: &LoadedTld) -> String {
    format!("the database holds a copy of .{} as of {}", copy.tld, copy.as_of)
}

/// Says what an export would find of the `copies`.
pub fn check(copies: &[LoadedTld], feeds: &[Feed], checks: &mut Checks) {
    for feed in feeds {
        let Some(copy) = LoadedTld::holding(copies, &feed.tld) else { continue };
        let today = feed.calendar.data_day(Timestamp::now());
        let outcome = require_day(copy, feed, today).map(|()| describe(copy));
        checks.note(&feed.label(), outcome);
        for doubt in copy.describe_doubts() {
            checks.warn(&feed.label(), doubt);
        }
    }
}
