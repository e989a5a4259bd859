//! Asking ICANN for the verdicts that are still open.

use std::collections::HashMap;

use anyhow::{Context, Error, Result};
use chrono::TimeDelta;

use super::day::{ASKING_DAYS, Day};
use crate::format::escrow::{Answer, INTERFACE_PATH};
use crate::model::Timestamp;
use crate::publish::feed::Feed;
use crate::publish::ledger::{Ledger, Pause, VerdictStatus};
use crate::publish::report::FeedReport;
use crate::publish::state::StateFolder;
use crate::publish::verdict_report::VerdictReport;
use crate::record::{Event, Fact, Origin, Verdict};
use crate::support::error::Class;
use crate::support::failure::Stage;
use crate::support::retry::RetryAfter;
use crate::transport::Reporting;

/// How long an interface is left alone when it is down or busy.
const OUTAGE_PAUSE: TimeDelta = TimeDelta::hours(6);
/// The same when it refuses the login, or does not offer verdicts.
const REFUSAL_PAUSE: TimeDelta = TimeDelta::days(1);

/// One thread's questions, in one run.
pub struct Inquiry<'a> {
    state: &'a StateFolder,
    /// The servers that were down or busy, which no later feed asks.
    down: HashMap<String, Pause>,
}

impl<'a> Inquiry<'a> {
    pub fn new(state: &'a StateFolder) -> Self {
        Self { state, down: HashMap::new() }
    }

    /// Adds what is learnt to the `report` of the feed's delivery. Nothing here fails a run.
    pub fn ask(&mut self, ledger: &mut Ledger, feed: &Feed, report: &mut FeedReport) {
        let Some(reporting) = &feed.reporting else { return };
        if let Err(error) = self.ask_open_days(ledger, feed, reporting, report) {
            tracing::warn!("{}: cannot learn the agent's verdicts: {error:#}", feed.label());
        }
    }

    fn ask_open_days(
        &mut self,
        ledger: &mut Ledger,
        feed: &Feed,
        reporting: &Reporting,
        report: &mut FeedReport,
    ) -> Result<()> {
        let days = due_days(ledger, feed, report)?;
        // The report is tried again soon, and needs the login more.
        let is_down = report
            .failures
            .iter()
            .any(|failure| failure.stage == Stage::Report && failure.class == Class::Temporary);
        if days.is_empty() || is_down {
            return Ok(());
        }
        let pause = match self.down.get(&reporting.server()) {
            Some(pause) => pause.clone(),
            None => match self.ask_each(ledger, feed, reporting, &days, report) {
                Ok(()) => return Ok(()),
                Err(error) => self.pause_after(&error, feed, reporting),
            },
        };
        ledger.change_verdicts(&feed.name, |verdicts| {
            verdicts.pause = Some(pause);
            Ok(())
        })
    }

    /// Stops at the first failure. The newest day comes first, so that a bad answer about an old one
    /// hides nothing later, and a day that is already cured raises no alarm.
    fn ask_each(
        &self,
        ledger: &mut Ledger,
        feed: &Feed,
        reporting: &Reporting,
        days: &[Day],
        report: &mut FeedReport,
    ) -> Result<()> {
        let journal = feed.journal(self.state);
        let pause = self.state.report_pause(&feed.name);
        for day in days.iter().rev() {
            let answer = match reporting.get(INTERFACE_PATH, &feed.tld, day.date(), &pause)? {
                Some(body) => Answer::read(body, &feed.tld, day.date()).with_context(|| {
                    format!("{} was asked about {}", reporting.server(), day.date())
                })?,
                None => Answer::Notifications(Vec::new()),
            };
            let now = Timestamp::now();
            journal.add_all(None, events(feed, day, &answer))?;
            let news = ledger.change_verdicts(&feed.name, |verdicts| {
                verdicts.pause = None;
                verdicts.prune(feed.calendar.data_day(now));
                let has_changed = day.settle(verdicts, &answer, now);
                let news = VerdictReport::of_day(feed, verdicts, day.day).filter(|_| has_changed);
                if let Some(VerdictReport {
                    status: VerdictStatus::Overdue, set: Some(set), ..
                }) = &news
                {
                    journal.add(&feed.tld, day.day, Fact::VerdictOverdue { set: set.clone() })?;
                }
                Ok(news)
            })?;
            report.verdicts.extend(news);
        }
        Ok(())
    }

    fn pause_after(&mut self, error: &Error, feed: &Feed, reporting: &Reporting) -> Pause {
        let is_outage = Class::of(error) == Class::Temporary;
        let usual = if is_outage { OUTAGE_PAUSE } else { REFUSAL_PAUSE };
        let asked =
            error.downcast_ref().and_then(|RetryAfter(wait)| TimeDelta::from_std(*wait).ok());
        let until = Timestamp::now().utc() + usual.max(asked.unwrap_or_default());
        let pause = Pause { until: until.into(), reason: format!("{error:#}") };
        tracing::warn!("{}: {pause}", feed.label());
        if is_outage {
            self.down.insert(reporting.server(), pause.clone());
        }
        pause
    }
}

/// The days to ask about now, oldest first. They begin with the first that this release has delivered.
fn due_days(ledger: &mut Ledger, feed: &Feed, report: &FeedReport) -> Result<Vec<Day>> {
    let now = Timestamp::now();
    let verdicts = ledger.verdicts(&feed.name)?;
    let Some(first) = verdicts.first_day else {
        if let Some(name) = report.delivered.first() {
            let first = ledger.history(feed)?.named(name).map(|issued| issued.edition.day);
            let today = feed.calendar.data_day(now);
            ledger.change_verdicts(&feed.name, |verdicts| {
                verdicts.first_day.get_or_insert(first.map_or(today, |first| first.min(today)));
                Ok(())
            })?;
        }
        return Ok(Vec::new());
    };
    // No pause is longer than a day, whatever the clock did meanwhile.
    let is_paused =
        |pause: &Pause| now < pause.until && pause.until.utc() - now.utc() <= REFUSAL_PAUSE;
    if verdicts.pause.as_ref().is_some_and(is_paused) {
        return Ok(Vec::new());
    }
    let today = feed.calendar.data_day(now);
    let first = first.max(today - ASKING_DAYS);
    let history = ledger.history_since(feed, first)?;
    let days = first.iter_days().take_while(|day| *day <= today);
    let days = days.map(|day| Day::of(feed, &history, day));
    Ok(days.filter(|day| day.is_due(&verdicts, now)).collect())
}

/// Each notification, as of when ICANN received it. The agent's words may quote a contact's data, so
/// the journal gets only their codes.
fn events(feed: &Feed, day: &Day, answer: &Answer) -> Vec<Event> {
    let Answer::Notifications(all) = answer else { return Vec::new() };
    let events = all.iter().map(|received| {
        let verdict = Verdict {
            set: day.subject_of(received).map(|deposit| deposit.name.clone()),
            status: received.outcome,
            reasons: received.results.iter().map(|it| format!("code {}", it.code)).collect(),
            origin: Origin::Icann,
            by: None,
        };
        Event::new(&feed.tld, day.day, received.at, Fact::Verdict(verdict))
    });
    events.collect()
}
