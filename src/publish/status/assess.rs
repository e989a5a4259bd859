//! Working out each feed's status from the ledger.

use anyhow::{Context, Result};
use chrono::{Days, NaiveDate};
use serde::Serialize;

use super::missed::missed_days;
use crate::model::Timestamp;
use crate::publish::alert::alert;
use crate::publish::build::describe;
use crate::publish::feed::Feed;
use crate::publish::keys::KeyFiles;
use crate::publish::ledger::{
    FeedHistory, Issued, Ledger, Loss, OpenFailure, Pause, SetKinds, Verdicts,
};
use crate::publish::plan::scheduled;
use crate::publish::publisher::Publisher;
use crate::publish::report::SetReport;
use crate::publish::retention::RetiredFeed;
use crate::publish::sections::{FeedSections, TldSource};
use crate::publish::verdict_report::VerdictReport;
use crate::seal::Expiry;
use crate::support::failure::Failure;

/// The state of every feed, configured or not.
#[derive(Default, Serialize)]
pub struct PublisherStatus {
    pub feeds: Vec<FeedStatus>,
    pub retired_feeds: Vec<RetiredFeed>,
}

/// What one feed has published, and what it owes.
#[derive(Serialize)]
pub struct FeedStatus {
    pub feed: String,
    pub(super) destination: String,
    pub(super) sets: Vec<SetStatus>,
    /// What should have arrived by now, in words.
    pub overdue: Vec<String>,
    /// The days among those listed that it owed, and has left out.
    pub(super) missed: Vec<NaiveDate>,
    pub held: Vec<HeldDay>,
    /// Why its recipient will refuse the newest set, if it will and the feed asks for alerts.
    pub alert: Option<String>,
    /// What the agent has said of the last week, and of older days that still need a cure.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) verdicts: Vec<VerdictReport>,
    /// Why ICANN could not be asked for them, if it could not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) verdicts_paused: Option<Pause>,
    /// When the oldest thing that has not arrived is due, or the next if all has.
    pub(super) next_deadline: Timestamp,
    pub(super) undelivered: usize,
    pub(super) failures: Vec<OpenFailure>,
    pub(super) keys: Vec<Expiry>,
}

impl FeedStatus {
    /// The days that the agent has not accepted, each with its cure.
    pub fn unaccepted(&self) -> impl Iterator<Item = Failure> {
        self.verdicts.iter().filter_map(|verdict| verdict.failure(&self.feed))
    }
}

/// A day that waits for a person's word.
#[derive(Serialize)]
pub struct HeldDay {
    day: NaiveDate,
    losses: Vec<Loss>,
}

impl std::fmt::Display for HeldDay {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} is held: {}", self.day, describe(&self.losses))
    }
}

/// A set, and how far its delivery has come.
#[derive(Serialize)]
pub(super) struct SetStatus {
    #[serde(flatten)]
    pub set: SetReport,
    deadline: Timestamp,
    pub delivered_at: Option<Timestamp>,
    reported_at: Option<Timestamp>,
    pub delivery: DeliveryState,
}

/// How far a set has come.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(into = "&str")]
pub(super) enum DeliveryState {
    Delivered,
    DeliveredLate,
    Replaced,
    Waiting,
    Overdue,
}

impl DeliveryState {
    pub fn word(self) -> &'static str {
        match self {
            Self::Delivered => "delivered",
            Self::DeliveredLate => "delivered late",
            Self::Replaced => "replaced",
            Self::Waiting => "waiting",
            Self::Overdue => "overdue",
        }
    }
}

impl From<DeliveryState> for &'static str {
    fn from(state: DeliveryState) -> Self {
        state.word()
    }
}

impl PublisherStatus {
    /// Lists the sets of the last `days` days, and always the newest and the undelivered ones.
    pub fn read(sections: &FeedSections, chosen: &[String], days: u32) -> Result<Self> {
        let publisher = &sections.publisher(chosen, TldSource::Ledger)?;
        let keys = &KeyFiles::default();
        let empty = sections
            .empty_sections(&publisher.configured)
            .filter(|it| chosen.is_empty() || chosen.contains(&it.name));
        let mut ledger = Ledger::peek(&publisher.state)?;
        let mut status = Self::default();
        for feed in publisher.feeds.iter().chain(empty) {
            let now = Timestamp::now();
            let today = feed.calendar.data_day(now);
            let before = today.checked_sub_days(Days::new(days.into()));
            let first = before.map_or(NaiveDate::MIN, |day| day + Days::new(1));
            let (history, failures, verdicts) = match &mut ledger {
                Some(ledger) => {
                    let history =
                        ledger.history_since(feed, first).with_context(|| feed.label())?;
                    let verdicts = ledger.verdicts(&feed.name).with_context(|| feed.label())?;
                    (history, ledger.failures(feed)?, verdicts)
                }
                None => Default::default(),
            };
            let reader = StatusReader { publisher, keys, feed, history: &history, now };
            status.feeds.push(reader.status(failures, verdicts, first));
        }
        if let Some(ledger) = &mut ledger {
            status.retired_feeds = publisher.retention().retired_feeds(ledger)?;
        }
        Ok(status)
    }
}

struct StatusReader<'a> {
    publisher: &'a Publisher,
    keys: &'a KeyFiles,
    feed: &'a Feed,
    history: &'a FeedHistory,
    now: Timestamp,
}

impl StatusReader<'_> {
    fn status(
        &self,
        failures: Vec<OpenFailure>,
        verdicts: Verdicts,
        first: NaiveDate,
    ) -> FeedStatus {
        let Self { feed, history, now, .. } = *self;
        let sets = self.sets(first);
        let calendar = feed.calendar;
        let late = sets.iter().filter(|set| set.delivery == DeliveryState::Overdue);
        let mut overdue: Vec<_> = late
            .map(|late| {
                format!("{} was due by {}, and is not delivered", late.set.name, late.deadline)
            })
            .collect();
        let unreported = history.unreported().filter(|issued| {
            feed.reporting.is_some() && now > calendar.deadline_of(issued.edition.day)
        });
        overdue.extend(
            unreported.map(|it| format!("the report on {} has not been accepted", it.set.name)),
        );
        overdue.extend(history.blocked_by_future(calendar.next_day(calendar.data_day(now))));
        let owed = self.next_day_owed();
        let owed_by = calendar.deadline_of(owed);
        if now > owed_by {
            overdue.push(match history.last() {
                Some(last) => format!(
                    "the set of {owed} was due by {owed_by}, and the last one issued is of {}",
                    last.edition.day
                ),
                None => "nothing has been issued yet".to_owned(),
            });
        }
        let held = history.held();
        let waiting = history.undelivered().map(|issued| calendar.deadline_of(issued.edition.day));
        FeedStatus {
            feed: feed.name.clone(),
            destination: feed.destination.to_string(),
            sets,
            missed: missed_days(feed, history, first, now),
            overdue,
            held: held.map(|it| HeldDay { day: it.day, losses: it.held.clone() }).collect(),
            alert: history.last().and_then(|last| alert(&self.publisher.state, feed, last)),
            verdicts: VerdictReport::all(feed, &verdicts),
            verdicts_paused: verdicts.pause.filter(|_| feed.reporting.is_some()),
            next_deadline: waiting.min().unwrap_or(owed_by),
            undelivered: history.undelivered().count(),
            failures,
            keys: self.keys.expiries(feed),
        }
    }

    fn sets(&self, first: NaiveDate) -> Vec<SetStatus> {
        let Self { feed, history, now, .. } = *self;
        let today = feed.calendar.data_day(now);
        let first = history.last().map_or(today, |last| last.edition.day).min(first);
        let shown = |issued: &Issued| {
            issued.edition.day >= first
                || issued.set.delivered_at.is_none() && !history.is_replaced(*issued)
        };
        let sets = history.issued().filter(shown).map(|issued @ Issued { edition, set }| {
            let deadline = feed.calendar.deadline_of(edition.day);
            let delivery = match set.delivered_at {
                Some(time) if time <= deadline => DeliveryState::Delivered,
                Some(_) => DeliveryState::DeliveredLate,
                None if history.is_replaced(issued) => DeliveryState::Replaced,
                None if now <= deadline => DeliveryState::Waiting,
                None => DeliveryState::Overdue,
            };
            let folder = edition.folder(&self.publisher.state, &feed.name);
            SetStatus {
                set: SetReport::new(edition, set, &folder),
                deadline,
                delivered_at: set.delivered_at,
                reported_at: set.reported_at,
                delivery,
            }
        });
        sets.collect()
    }

    /// A feed with no history owes the last day whose deadline has passed: its state may be lost.
    fn next_day_owed(&self) -> NaiveDate {
        let Self { feed, history, now, .. } = *self;
        let today = feed.calendar.data_day(now);
        let from = match history.last() {
            Some(last) => feed.calendar.next_day(last.edition.day),
            None if now <= feed.calendar.deadline_of(today) => feed.calendar.previous_day(today),
            None => today,
        };
        let has_chain = history.last().is_some();
        let is_due = |day: &_| scheduled(feed, history, *day, SetKinds::default(), has_chain).any();
        let days = std::iter::successors(Some(from), |day| Some(feed.calendar.next_day(*day)));
        days.take(8).find(is_due).unwrap_or(from)
    }
}
