//! What each feed has published, and what it owes.

use std::fmt;

use anyhow::{Context, Result};
use bytesize::ByteSize;
use chrono::{Days, NaiveDate};
use serde::Serialize;

use super::history::{History, Issued, Kinds};
use super::ledger::{Ledger, Standing};
use super::report::SetReport;
use super::{Feed, Publisher};
use crate::model::Timestamp;
use crate::seal::Expiry;
use crate::support::metrics::Metrics;
use crate::support::text::{printable, table};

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

impl FeedStatus {
    pub fn measure(&self, metrics: &mut Metrics) {
        let feed = ("feed", self.feed.as_str());
        metrics.add(
            "feed_overdue",
            "1 if a set is past its deadline.",
            &[feed],
            u8::from(!self.overdue.is_empty()),
        );
        metrics.add(
            "feed_deadline_timestamp_seconds",
            "When the next delivery is due.",
            &[feed],
            self.next_deadline.seconds(),
        );
        metrics.add(
            "feed_undelivered_sets",
            "Sets that are sealed and have not arrived.",
            &[feed],
            self.undelivered,
        );
        for stage in ["export", "deliver", "report"] {
            let failing = self.failures.iter().any(|failure| failure.stage == stage);
            metrics.add(
                "feed_failing",
                "1 if the stage failed when it last ran.",
                &[feed, ("stage", stage)],
                u8::from(failing),
            );
        }
        for Expiry { file, expires } in &self.keys {
            metrics.add(
                "feed_key_expiry_timestamp_seconds",
                "When a key expires.",
                &[feed, ("key", &file.to_string_lossy())],
                expires.timestamp(),
            );
        }
        if let Some(time) = self.sets.iter().filter_map(|set| set.delivered_at).max() {
            metrics.add(
                "feed_delivered_timestamp_seconds",
                "When a set last arrived.",
                &[feed],
                time.seconds(),
            );
        }
        let Some(SetStatus { set, .. }) = self.sets.last() else { return };
        metrics.add(
            "feed_snapshot_timestamp_seconds",
            "When the newest set's snapshot was taken.",
            &[feed],
            set.snapshot_taken_at.seconds(),
        );
        metrics.add(
            "feed_snapshot_duration_seconds",
            "How long its transaction stayed open.",
            &[feed],
            set.snapshot_milliseconds as f64 / 1000.0,
        );
        metrics.add("feed_set_bytes", "The size of the newest set's files.", &[feed], set.bytes);
        metrics.add(
            "feed_set_objects",
            "The objects in the newest set.",
            &[feed],
            set.counts.objects.values().sum::<u64>(),
        );
        metrics.add(
            "feed_set_findings",
            "Repairs and breaches in the newest set.",
            &[feed],
            set.findings,
        );
    }
}

impl fmt::Display for FeedStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "feed \"{}\", to {}", self.feed, self.destination)?;
        let heads = [
            "set",
            "domains",
            "others",
            "deleted",
            "size",
            "snapshot (UTC)",
            "findings",
            "delivery",
        ];
        let short = |time: Timestamp| time.utc().format("%Y-%m-%d %H:%M:%S").to_string();
        let rows = self.sets.iter().map(|SetStatus { set, delivered_at, delivery, .. }| {
            let domains = set.counts.objects.get("domain").copied().unwrap_or(0);
            [
                if set.revision == 0 || set.name.contains("_R") {
                    set.name.clone()
                } else {
                    format!("{} r{}", set.name, set.revision)
                },
                domains.to_string(),
                (set.counts.objects.values().sum::<u64>() - domains).to_string(),
                set.counts.deleted.values().sum::<u64>().to_string(),
                ByteSize(set.bytes).to_string(),
                short(set.snapshot_taken_at) + if set.late { " late" } else { "" },
                set.findings.to_string(),
                format!("{delivery} {}", delivered_at.map(short).unwrap_or_default()),
            ]
        });
        if !self.sets.is_empty() {
            f.write_str(&table(&Vec::from_iter(
                [heads.map(String::from)].into_iter().chain(rows),
            )))?;
        }
        for Standing { stage, failed_at, message } in &self.failures {
            writeln!(f, "  {stage} failed at {failed_at}: {}", printable(message))?;
        }
        self.keys
            .iter()
            .filter_map(Expiry::warning)
            .try_for_each(|warning| writeln!(f, "  {warning}"))?;
        match self.overdue.is_empty() {
            true => writeln!(f, "  on time; the next delivery is due by {}", self.next_deadline),
            false => writeln!(f, "  OVERDUE"),
        }
    }
}
