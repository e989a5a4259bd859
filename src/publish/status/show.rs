//! A feed's status as metrics, and as a table.

use std::collections::BTreeSet;
use std::fmt;

use bytesize::ByteSize;

use super::assess::{FeedStatus, SetStatus};
use crate::model::{ObjectKind, Timestamp};
use crate::publish::ledger::{OpenFailure, VerdictStatus};
use crate::record::after_missing;
use crate::seal::Expiry;
use crate::support::failure::Stage;
use crate::support::metrics::Metrics;
use crate::support::text::{printable, some_of, table};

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
            "feed_held",
            "1 if a day is held because data has gone missing.",
            &[feed],
            u8::from(!self.held.is_empty()),
        );
        metrics.add(
            "feed_alert",
            "1 if on_findings is alert, and the newest set breaks a rule that its recipient checks.",
            &[feed],
            u8::from(self.alert.is_some()),
        );
        self.measure_verdicts(metrics);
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
        for stage in Stage::OF_FEEDS {
            let failing = self.failures.iter().any(|failure| failure.stage == stage);
            metrics.add(
                "feed_failing",
                "1 if the stage failed when it last ran.",
                &[feed, ("stage", stage.word())],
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

    fn measure_verdicts(&self, metrics: &mut Metrics) {
        let feed = ("feed", self.feed.as_str());
        let uncured = self.verdicts.iter().filter(|verdict| verdict.cure.is_some());
        let (overdue, failed): (Vec<_>, Vec<_>) =
            uncured.partition(|verdict| verdict.status == VerdictStatus::Overdue);
        metrics.add(
            "feed_verdicts_failed",
            "Days that the agent has failed or not received, and that no later deposit has cured.",
            &[feed],
            failed.len(),
        );
        metrics.add(
            "feed_verdicts_overdue",
            "Deposits with no verdict after two days, which no later deposit has cured.",
            &[feed],
            overdue.len(),
        );
        metrics.add(
            "feed_verdicts_paused",
            "1 if ICANN's interface failed when it was last asked for a verdict.",
            &[feed],
            u8::from(self.verdicts_paused.is_some()),
        );
    }
}

/// A paragraph for each feed. Of more than ten, those that need nobody are one table at the end.
pub fn describe_feeds(feeds: &[FeedStatus]) -> Vec<String> {
    let is_brief = |it: &&FeedStatus| {
        let is_well = it.overdue.is_empty() && it.held.is_empty() && it.failures.is_empty();
        feeds.len() > 10 && is_well && it.alert.is_none() && it.unaccepted().next().is_none()
    };
    let (brief, whole): (Vec<_>, Vec<_>) = feeds.iter().partition(is_brief);
    let mut parts: Vec<_> = whole.iter().map(ToString::to_string).collect();
    let rows = brief.iter().map(|feed| {
        let (name, delivery) =
            feed.sets.last().map_or(("", ""), |it| (it.set.name.as_str(), it.delivery.word()));
        let missed = feed.missed.last().map(|day| format!(", but missed {day}"));
        let delivery = delivery.to_owned() + &missed.unwrap_or_default();
        [feed.feed.clone(), name.to_owned(), delivery, feed.next_deadline.to_string()]
    });
    let heads = ["feed", "last set", "delivery", "next due by"].map(String::from);
    let mut warnings: BTreeSet<_> =
        brief.iter().flat_map(|feed| &feed.keys).filter_map(Expiry::warning).collect();
    let paused: Vec<_> =
        brief.iter().filter(|it| it.verdicts_paused.is_some()).map(|it| &it.feed).collect();
    if !paused.is_empty() {
        warnings
            .insert(format!("ICANN could not be asked for verdicts on {}", some_of(&paused, 5)));
    }
    if !brief.is_empty() {
        parts.push(format!(
            "{} of {} feeds are on time. `noonday status --feed NAME` lists a feed's sets\n{}{}",
            brief.len(),
            feeds.len(),
            table(&[heads].into_iter().chain(rows).collect::<Vec<_>>()),
            warnings.iter().map(|warning| format!("  {warning}\n")).collect::<String>()
        ));
    }
    parts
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
            let domains = set.counts.objects.get(ObjectKind::Domain.noun()).copied().unwrap_or(0);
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
                format!("{} {}", delivery.word(), delivered_at.map(short).unwrap_or_default()),
            ]
        });
        if !self.sets.is_empty() {
            f.write_str(&table(
                &[heads.map(String::from)].into_iter().chain(rows).collect::<Vec<_>>(),
            ))?;
        }
        // The held days follow, with the same words.
        let is_told = |it: &&OpenFailure| {
            self.held.iter().any(|held| it.message.starts_with(&held.to_string()))
        };
        for OpenFailure { stage, failed_at, message } in
            self.failures.iter().filter(|it| !is_told(it))
        {
            writeln!(f, "  {} failed at {failed_at}: {}", stage.word(), printable(message))?;
        }
        for warning in self.keys.iter().filter_map(Expiry::warning) {
            writeln!(f, "  {warning}")?;
        }
        for held in &self.held {
            writeln!(f, "  {held}")?;
        }
        if !self.held.is_empty() {
            writeln!(
                f,
                "  `noonday export --confirm-deletions` releases it, and `--redo` takes it again"
            )?;
        }
        if let Some(alert) = &self.alert {
            writeln!(f, "  {alert}")?;
        }
        if let Some(passed) = self.verdicts.iter().rfind(|it| it.status == VerdictStatus::Passed) {
            writeln!(f, "  {passed}")?;
        }
        for failure in self.unaccepted() {
            writeln!(f, "  {}", failure.message)?;
        }
        if let Some(pause) = &self.verdicts_paused {
            writeln!(f, "  {pause}")?;
        }
        let verdict = if !self.overdue.is_empty() {
            return writeln!(f, "  OVERDUE");
        } else if !self.held.is_empty() {
            "HELD"
        } else if self.unaccepted().next().is_some() {
            "NOT ACCEPTED"
        } else if self.alert.is_some() {
            "BREAKS RULES"
        } else {
            &after_missing(&self.missed)
        };
        writeln!(f, "  {verdict}; the next delivery is due by {}", self.next_deadline)
    }
}
