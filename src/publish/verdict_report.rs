//! What a person is told of a verdict, and of its cure.

use std::fmt;

use anyhow::anyhow;
use chrono::NaiveDate;
use serde::Serialize;

use crate::model::Timestamp;
use crate::publish::feed::Feed;
use crate::publish::ledger::{DayVerdict, Pause, VerdictStatus, Verdicts};
use crate::support::failure::{Failure, Stage, Subject};
use crate::support::text::printable;

/// How a day stands with the escrow agent.
#[derive(Serialize)]
pub struct VerdictReport {
    day: NaiveDate,
    pub set: Option<String>,
    pub status: VerdictStatus,
    reasons: Vec<String>,
    at: Timestamp,
    by_hand: bool,
    /// What to do, if anything still has to be done.
    pub cure: Option<String>,
}

impl VerdictReport {
    /// Oldest first. A feed that no longer asks for verdicts misses none.
    pub fn all(feed: &Feed, verdicts: &Verdicts) -> Vec<Self> {
        let all = verdicts.days.keys().filter_map(|day| Self::of_day(feed, verdicts, *day));
        all.filter(|it| feed.reporting.is_some() || it.status != VerdictStatus::Overdue).collect()
    }

    pub fn of_day(feed: &Feed, verdicts: &Verdicts, day: NaiveDate) -> Option<Self> {
        let verdict = verdicts.days.get(&day)?;
        let cure = verdicts.needs_cure(day, verdict).then(|| cure(feed, day, verdict));
        let DayVerdict { status, set, reasons, at, by_hand } = verdict.clone();
        Some(Self { day, set, status, reasons, at, by_hand, cure })
    }

    /// The verdict with its cure, if it needs a person.
    pub fn failure(&self, feed: &str) -> Option<Failure> {
        let error = anyhow!("{self}. {}", self.cure.as_ref()?);
        Some(Failure::new(Subject::Feed(feed.to_owned()), Stage::Verdict, &error))
    }
}

fn cure(feed: &Feed, day: NaiveDate, verdict: &DayVerdict) -> String {
    let name = &feed.name;
    let cure = match (verdict.status, &verdict.set) {
        (VerdictStatus::Failed, _) => {
            format!("Mend the cause, and run `noonday export --feed {name} --redo --full`")
        }
        (VerdictStatus::Missing, Some(set)) => {
            format!("Check the destination, and run `noonday deliver --feed {name} --again {set}`")
        }
        (VerdictStatus::Missing, None) => format!("Run `noonday export --feed {name} --full`"),
        _ => format!(
            "Ask the agent, and enter the answer with `noonday verdict --feed {name} --date {day}`"
        ),
    };
    format!("{cure}. It is cleared once that day or a later full deposit has passed")
}

impl fmt::Display for VerdictReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let set = self.set.clone().unwrap_or_else(|| format!("a deposit of {}", self.day));
        match self.status {
            VerdictStatus::Passed => write!(f, "the agent has passed {set} (DVPN)")?,
            VerdictStatus::Failed => write!(f, "the agent has failed {set} (DVFN)")?,
            VerdictStatus::Missing => write!(f, "the agent has not received {set} (DRFN)")?,
            VerdictStatus::Overdue => write!(f, "ICANN has no verdict on {set} after two days")?,
            VerdictStatus::Unavailable => write!(f, "ICANN keeps no verdict on {set}")?,
        }
        if !self.reasons.is_empty() {
            write!(f, ": {}", printable(self.reasons.join("; ").trim_end_matches('.')))?;
        }
        Ok(())
    }
}

impl fmt::Display for Pause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { until, reason } = self;
        write!(f, "the agent's verdicts are not asked for until {until}: {}", printable(reason))
    }
}
