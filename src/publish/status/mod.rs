//! What each feed has published, and what it owes.

mod show;

use anyhow::{Context, Result};
use chrono::{Days, NaiveDate};
use serde::Serialize;

use super::history::{History, Issued, Kinds};
use super::ledger::{Ledger, Standing};
use super::report::SetReport;
use super::{Feed, Publisher};
use crate::model::Timestamp;
use crate::seal::Expiry;

#[derive(Serialize)]
pub struct FeedStatus {
    pub feed: String,
    destination: String,
    sets: Vec<SetStatus>,
    /// What should have arrived by now, in words.
    pub overdue: Vec<String>,
    /// When the oldest thing that has not arrived is due, or the next if all has.
    next_deadline: Timestamp,
    undelivered: usize,
    failures: Vec<Standing>,
    keys: Vec<Expiry>,
}

#[derive(Serialize)]
struct SetStatus {
    #[serde(flatten)]
    set: SetReport,
    deadline: Timestamp,
    delivered_at: Option<Timestamp>,
    reported_at: Option<Timestamp>,
    /// `delivered`, `delivered late`, `replaced`, `waiting` or `overdue`.
    delivery: &'static str,
}

impl Publisher {
    /// Lists the sets of the last `days` days, and always the newest and the undelivered ones.
    pub fn status(&self, days: u32) -> Result<Vec<FeedStatus>> {
        let mut ledger = Ledger::peek(&self.state)?;
        let status = |feed: &Feed| {
            let (history, failures) = match &mut ledger {
                Some(ledger) => {
                    (ledger.history(feed).with_context(|| feed.label())?, ledger.failures(feed)?)
                }
                None => (History(Vec::new()), Vec::new()),
            };
            Ok(self.feed_status(feed, &history, failures, days))
        };
        self.feeds.iter().map(status).collect()
    }

    fn feed_status(
        &self,
        feed: &Feed,
        history: &History,
        failures: Vec<Standing>,
        days: u32,
    ) -> FeedStatus {
        let (now, calendar) = (Timestamp::now(), feed.calendar);
        let last = history.issued().next_back().map(|issued| issued.edition.day);
        let today = calendar.data_day(now);
        let first = last.unwrap_or(today).min(
            today
                .checked_sub_days(Days::new(days.into()))
                .map_or(NaiveDate::MIN, |day| day + Days::new(1)),
        );
        let shown = |issued: &Issued| {
            issued.edition.day >= first
                || issued.set.delivered_at.is_none() && !history.is_replaced(*issued)
        };
        let sets = history.issued().filter(shown).map(|issued @ Issued { edition, set }| {
            let deadline = calendar.deadline_of(edition.day);
            let delivery = match set.delivered_at {
                Some(time) if time <= deadline => "delivered",
                Some(_) => "delivered late",
                None if history.is_replaced(issued) => "replaced",
                None if now <= deadline => "waiting",
                None => "overdue",
            };
            let report = SetReport::new(edition, set, &self.state.edition(&feed.name, edition));
            SetStatus {
                set: report,
                deadline,
                delivered_at: set.delivered_at,
                reported_at: set.reported_at,
                delivery,
            }
        });
        let sets: Vec<_> = sets.collect();
        let late = sets.iter().filter(|set| set.delivery == "overdue");
        let mut overdue: Vec<_> = late
            .map(|late| {
                format!("{} was due by {}, and is not delivered", late.set.name, late.deadline)
            })
            .collect();
        let unreported = history.unreported().filter(|issued| {
            feed.reporting.is_some() && now > calendar.deadline_of(issued.edition.day)
        });
        overdue.extend(
            unreported
                .map(|issued| format!("the report on {} has not been accepted", issued.set.name)),
        );
        // A feed with no history owes the last day whose deadline has passed: its state may be lost.
        let from = last
            .map_or(today - Days::new((now <= calendar.deadline_of(today)).into()), |last| {
                last + Days::new(1)
            });
        let owed = from
            .iter_days()
            .take(8)
            .find(|day| history.due(feed, *day, Kinds::default(), last.is_some()).any())
            .unwrap_or(from);
        let owed_by = calendar.deadline_of(owed);
        if now > owed_by {
            overdue.push(match last {
                Some(last) => format!(
                    "the set of {owed} was due by {owed_by}, and the last one issued is of {last}"
                ),
                None => "nothing has been issued yet".to_owned(),
            });
        }
        let waiting = history.undelivered().map(|issued| calendar.deadline_of(issued.edition.day));
        FeedStatus {
            feed: feed.name.clone(),
            destination: feed.destination.to_string(),
            sets,
            overdue,
            next_deadline: waiting.min().unwrap_or(owed_by),
            undelivered: history.undelivered().count(),
            failures,
            keys: self.expiries(feed),
        }
    }
}
