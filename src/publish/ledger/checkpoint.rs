//! Checkpoints, which keep the cost of a run from growing with the years.
//!
//! A checkpoint is a day before which a feed has nothing open, with the sum of the hashes of its rows
//! before that day. The later rows can then be proven whole without the earlier ones. A write to an
//! earlier day removes the checkpoint.

use anyhow::{Context, Result};
use chrono::{Datelike, NaiveDate};

use super::checksum::{Scope, hash};
use super::file::{DAMAGED, Ledger};
use super::history::FeedHistory;
use super::row::{EditionRow, FromCells};
use crate::model::cell::{Cell, Cells};

impl Ledger {
    /// Lets later runs begin at the first day that this `history` of the feed still needs.
    pub fn advance_checkpoint(&mut self, feed: &str, history: &FeedHistory) -> Result<()> {
        if history.first_needed_day() <= history.since {
            return Ok(());
        }
        // Another run may have written since that history was read.
        self.transaction(|ledger| {
            let rows = ledger.verified_rows(feed, Scope::Recent)?;
            let needed = rows.history()?.first_needed_day();
            let Some(needed) = needed.filter(|day| Some(*day) > rows.since) else { return Ok(()) };
            let sql = "DELETE FROM checkpoint WHERE feed = $1 AND day NOT LIKE '%-01'";
            ledger.write(sql, &[feed.into()])?;
            let mut sum = rows.earlier_sum;
            let mut month = rows.since.map(first_of_month);
            for row in &rows.editions {
                let day = EditionRow::read(&mut Cells(row)).context(DAMAGED)?.day;
                let first = first_of_month(day.min(needed));
                if month.replace(first).is_some_and(|before| before < first) {
                    ledger.add_checkpoint(feed, first, sum)?;
                }
                if day >= needed {
                    break;
                }
                sum = sum.wrapping_add(hash(row));
            }
            ledger.add_checkpoint(feed, needed, sum)
        })
    }

    fn add_checkpoint(&mut self, feed: &str, day: NaiveDate, sum: i64) -> Result<()> {
        self.insert(
            "REPLACE INTO checkpoint",
            &[
                ("feed", feed.into()),
                ("day", day.to_string().as_str().into()),
                ("checksum", Cell::Integer(sum)),
            ],
        )
    }

    /// Removes those whose sums a write from `first_day` on may change.
    pub(super) fn remove_checkpoints(&mut self, feed: &str, first_day: &str) -> Result<()> {
        let sql = "DELETE FROM checkpoint WHERE feed = $1 AND day > $2";
        self.write(sql, &[feed.into(), first_day.into()])
    }
}

fn first_of_month(day: NaiveDate) -> NaiveDate {
    day.with_day(1).unwrap_or(day)
}
