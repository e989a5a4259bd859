//! A verdict that a person enters, where the agent has given it by other means.

use anyhow::{Context, Result};
use chrono::NaiveDate;

use super::day::Day;
use crate::format::escrow::Outcome;
use crate::model::Timestamp;
use crate::publish::feed::Feed;
use crate::publish::ledger::{DayVerdict, Ledger};
use crate::publish::report::{FeedReport, PublishReport};
use crate::publish::state::StateFolder;
use crate::publish::verdict_report::VerdictReport;
use crate::record::{Fact, Origin, Verdict, operating_user};
use crate::support::error::usage;
use crate::support::text::some_of;

/// Takes it for the verdict on the latest deposit of a day. There must be only one of the `feeds`.
pub fn enter_verdict(
    state: &StateFolder,
    feeds: &[Feed],
    date: NaiveDate,
    outcome: Outcome,
    reason: Option<String>,
) -> Result<PublishReport> {
    let [feed] = feeds else {
        let names: Vec<_> = feeds.iter().map(|feed| &feed.name).collect();
        return Err(usage(format!(
            "a verdict is on one feed. Name one of these with --feed: {}",
            some_of(&names, 10)
        )));
    };
    let report = enter(state, feed, date, outcome, reason.into_iter().collect());
    Ok(PublishReport { feeds: vec![report.with_context(|| feed.label())?] })
}

fn enter(
    state: &StateFolder,
    feed: &Feed,
    date: NaiveDate,
    outcome: Outcome,
    reasons: Vec<String>,
) -> Result<FeedReport> {
    let history = Ledger::peek(state)?.map(|mut it| it.history_since(feed, date)).transpose()?;
    let history = history.filter(|history| history.ever_issued().next().is_some());
    let history = history.ok_or_else(|| usage("it has issued nothing yet"))?;
    let now = Timestamp::now().whole_seconds();
    let today = feed.calendar.data_day(now);
    let day = Day::of(feed, &history, date);
    if day.set().is_none() {
        if outcome != Outcome::NotReceived {
            return Err(usage(format!(
                "no set of {date} has been delivered, so none can have passed or failed. \
                 `noonday history` lists the days"
            )));
        }
        if let Some(first) = history.first_day().filter(|first| date < *first) {
            return Err(usage(format!("nothing was owed for {date}: the feed began on {first}")));
        }
        if date > today {
            return Err(usage(format!("nothing is owed for {date} yet: the data day is {today}")));
        }
    }
    let fact = Fact::Verdict(Verdict {
        set: day.set().filter(|_| outcome != Outcome::NotReceived),
        status: outcome,
        reasons: reasons.clone(),
        origin: Origin::ByHand,
        by: Some(operating_user()),
    });
    feed.journal(state).add(&feed.tld, date, fact)?;
    let verdict =
        DayVerdict { status: outcome.into(), set: day.set(), reasons, at: now, by_hand: true };
    let mut report = FeedReport::new(feed);
    Ledger::open(state)?.change_verdicts(&feed.name, |verdicts| {
        verdicts.prune(today);
        let has_changed = verdicts.put(date, verdict, day.is_full());
        let entered = VerdictReport::of_day(feed, verdicts, date).context("it was not kept")?;
        if has_changed {
            report.verdicts.push(entered);
        } else {
            report.notes.push(format!("{entered}, which was known"));
        }
        Ok(())
    })?;
    Ok(report)
}
