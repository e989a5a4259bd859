//! What the ledger has of the agent's verdicts on a feed: the recent and the uncured ones.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::checksum::{damage, hash};
use super::file::{DAMAGED, Ledger};
use crate::model::Timestamp;
use crate::model::cell::Cell;

/// How a feed stands with its escrow agent.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Verdicts {
    /// The first day that ICANN is asked about. None until a deposit is delivered with `report_url`.
    pub first_day: Option<NaiveDate>,
    /// The latest day whose full deposit has passed, which cures all days before it.
    pub last_passed_full: Option<NaiveDate>,
    pub days: BTreeMap<NaiveDate, DayVerdict>,
    /// When ICANN last answered about each day.
    pub answered_at: BTreeMap<NaiveDate, Timestamp>,
    pub pause: Option<Pause>,
}

/// The last that was learnt of a day.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct DayVerdict {
    pub status: VerdictStatus,
    /// The day's latest deposit at that time, if it had one.
    pub set: Option<String>,
    pub reasons: Vec<String>,
    pub at: Timestamp,
    pub by_hand: bool,
}

/// What the agent has said of a day, or why nothing is known.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum VerdictStatus {
    Passed,
    Failed,
    Missing,
    /// ICANN had no verdict two days after the delivery.
    Overdue,
    /// ICANN keeps none of so early a day.
    Unavailable,
}

/// Why ICANN's interface is not asked for a while.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Pause {
    pub until: Timestamp,
    pub reason: String,
}

impl Verdicts {
    /// Whether a day's verdict is bad or overdue, and no later full deposit has passed.
    pub fn needs_cure(&self, day: NaiveDate, verdict: &DayVerdict) -> bool {
        let is_well = matches!(verdict.status, VerdictStatus::Passed | VerdictStatus::Unavailable);
        !is_well && Some(day) >= self.last_passed_full
    }
}

impl Ledger {
    pub fn verdicts(&mut self, feed: &str) -> Result<Verdicts> {
        let sql = "SELECT state, checksum FROM verdicts WHERE feed = $1";
        let mut rows =
            self.all(sql, &[feed.into()], |mut row| Some((row.string(), row.integer())))?;
        let Some((state, checksum)) = rows.pop() else { return Ok(Verdicts::default()) };
        ensure!(
            checksum == hash(state.as_bytes()),
            damage("this feed's verdicts fail their checksum")
        );
        serde_json::from_str(&state).context(DAMAGED)
    }

    /// Lets `work` change them, while no other run can. If it fails, they stay as they were.
    pub fn change_verdicts<T>(
        &mut self,
        feed: &str,
        work: impl FnOnce(&mut Verdicts) -> Result<T>,
    ) -> Result<T> {
        self.transaction(|ledger| {
            let mut verdicts = ledger.verdicts(feed)?;
            let result = work(&mut verdicts)?;
            let state = serde_json::to_string(&verdicts)?;
            ledger.insert(
                "REPLACE INTO verdicts",
                &[
                    ("feed", feed.into()),
                    ("state", state.as_str().into()),
                    ("checksum", Cell::Integer(hash(state.as_bytes()))),
                ],
            )?;
            Ok(result)
        })
    }
}
