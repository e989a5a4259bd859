//! How an escrow agent's verdicts on one TLD stand.

use std::fmt;

use chrono::{Days, TimeDelta};
use serde::Serialize;

use super::report::VerdictSummary;
use super::verdict::{Arrival, Delivery, Record, Verdict};
use crate::format::escrow::Outcome;
use crate::model::{DomainName, Timestamp};
use crate::support::metrics::Metrics;
use crate::support::text::printable;

/// ICANN expects a verdict within a day of the deposit, so a person is told well before that.
const PATIENCE: TimeDelta = TimeDelta::hours(6);

/// The latest verdicts on one TLD, and what of all of them needs a person.
#[derive(Serialize)]
pub struct VerdictStatus {
    tld: DomainName,
    /// The one that stands on each deposit of the last days, and each older failure that is not cured.
    verdicts: Vec<VerdictSummary>,
    /// The failures that the registry has not made good, and the notifications that ICANN has
    /// rejected since the last full deposit or has long lacked, in words.
    pub failed: Vec<String>,
    /// Why deposits wait for a person before they get a verdict, in words.
    pub unjudged: Vec<String>,
    /// How many notifications ICANN has yet to be sent.
    waiting: usize,
}

impl VerdictStatus {
    pub(super) fn new(
        tld: DomainName,
        record: &Record,
        mut unjudged: Vec<String>,
        days: u32,
    ) -> Self {
        let today = Timestamp::now().utc().date_naive();
        let uncured = record.uncured();
        let standing = record.standing();
        let cure = |verdict: &&Verdict| {
            format!(
                "{}: {}. A resend or a later full deposit that passes clears it",
                verdict.outcome,
                verdict.describe()
            )
        };
        let mut failed: Vec<_> = uncured.iter().map(cure).collect();
        let is_anchor = |verdict: &&Verdict| {
            verdict.is_full
                && verdict.outcome == Outcome::Passed
                && matches!(verdict.delivery, Delivery::Accepted { .. })
        };
        for verdict in &standing[standing.iter().rposition(is_anchor).unwrap_or(0)..] {
            if let Delivery::Rejected { reason } = &verdict.delivery {
                failed.push(format!(
                    "ICANN has not taken the notification on {}: {reason}",
                    verdict.name
                ));
            }
        }
        let is_shown = |verdict: &&Verdict| {
            verdict.day.checked_add_days(Days::new(days.into())).is_none_or(|end| end > today)
                || uncured.iter().any(|other| other.name == verdict.name)
        };
        let is_waiting = |verdict: &&Verdict| matches!(verdict.delivery, Delivery::Waiting { .. });
        let is_late = |since: Timestamp| Timestamp::now().utc() - since.utc() > PATIENCE;
        if let Some(first) =
            record.verdicts.iter().find(is_waiting).filter(|it| is_late(it.given_at))
        {
            let Verdict { name, given_at, .. } = first;
            failed.push(format!(
                "ICANN has not been told of the verdict on {name}, given at {given_at}"
            ));
        }
        if let Some(Arrival { name, seen_at }) = record.arrivals.first()
            && unjudged.is_empty()
            && is_late(*seen_at)
        {
            unjudged.push(format!("{} was here at {seen_at}, and has no verdict", name.name));
        }
        Self {
            tld,
            verdicts: standing.iter().copied().filter(is_shown).map(VerdictSummary::from).collect(),
            failed,
            unjudged,
            waiting: record.verdicts.iter().filter(is_waiting).count(),
        }
    }

    /// `source` is the label of the source.
    pub(super) fn measure(&self, source: (&str, &str), metrics: &mut Metrics) {
        let labels = &[source, ("tld", &self.tld)];
        for (name, help, value) in [
            (
                "source_verdicts_failed",
                "DVFNs and DRFNs that are not cured, and notifications that ICANN has rejected or long lacked.",
                self.failed.len(),
            ),
            (
                "source_deposits_unjudged",
                "Deposits that wait for a person before they get a verdict.",
                self.unjudged.len(),
            ),
            (
                "source_notifications_waiting",
                "Notifications that ICANN has yet to be sent.",
                self.waiting,
            ),
        ] {
            metrics.add(name, help, labels, value);
        }
    }
}

impl fmt::Display for VerdictStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for VerdictSummary { day, status, delivery, description, .. } in &self.verdicts {
            writeln!(f, "  {day}  {status}  {delivery:8}  {}", printable(description))?;
        }
        Ok(())
    }
}
