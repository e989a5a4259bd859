//! Taking back sealed sets that their recipient could not use, so that they are sealed again.

use anyhow::Result;
use chrono::NaiveDate;

use crate::publish::feed::Feed;
use crate::publish::ledger::{Edition, Ledger};

/// Delivery's finding that the chain must start again, from the first set that waits.
#[derive(Debug, PartialEq)]
pub struct Restart {
    /// Why, for the operator.
    pub reason: String,
    /// The least revision that the first day may take. None gives that day up.
    pub revision: Option<u32>,
}

impl Restart {
    /// Makes the feed owe each day that waits once more, from the same snapshot, and returns the
    /// last day. It needs the export lock, and the feed's delivery lock.
    pub fn apply(&self, ledger: &mut Ledger, feed: &Feed) -> Result<Option<NaiveDate>> {
        ledger.transaction(|ledger| {
            let history = ledger.history(feed)?;
            let mut days: Vec<_> = history.undelivered().map(|issued| issued.edition.day).collect();
            days.dedup();
            for (index, &day) in days.iter().enumerate() {
                let Some(latest) = history.edition(day) else { continue };
                for issued in history.on(day).filter(|issued| issued.set.delivered_at.is_none()) {
                    ledger.withdraw_set(issued.set)?;
                }
                for edition in history.editions.iter().filter(|edition| edition.day == day) {
                    ledger.drop_edition(edition)?;
                }
                let Some(least) = (if index == 0 { self.revision } else { Some(0) }) else {
                    continue;
                };
                let sent = ledger.history(feed)?.last_revision(day).map(|sent| sent.revision + 1);
                let revision = least.max(latest.revision).max(sent.unwrap_or(0));
                ledger.add_edition(feed, &Edition { revision, ..latest.clone() })?;
            }
            ledger.require_restart(feed)?;
            Ok(days.last().copied())
        })
    }
}
