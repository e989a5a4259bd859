//! The state of every feed and source, for people and for Prometheus.

use std::fmt;

use anyhow::{Result, anyhow};
use serde::Serialize;

use super::Installation;
use super::hook::Deadline;
use crate::model::Timestamp;
use crate::publish::{FeedStatus, PublisherStatus, RetiredFeed, TldSource, describe_feeds};
use crate::receive::SourceStatus;
use crate::record::{Archive, ArchiveStatus, describe_archives};
use crate::support::failure::{Failure, Stage, Subject};
use crate::support::metrics::Metrics;

/// The state of every feed and source, at one moment.
#[derive(Serialize)]
pub struct Status {
    feeds: Vec<FeedStatus>,
    retired_feeds: Vec<RetiredFeed>,
    sources: Vec<SourceStatus>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    archives: Vec<ArchiveStatus>,
}

impl Installation {
    /// With the sets of the last `days` days.
    pub fn status(&self, days: u32) -> Result<Status> {
        self.status_of(&[], days)
    }

    /// Of the feeds that are `chosen` by name, or with none of all.
    pub fn status_of(&self, chosen: &[String], days: u32) -> Result<Status> {
        let read = self.feeds.as_ref().map(|feeds| PublisherStatus::read(feeds, chosen, days));
        let PublisherStatus { feeds, retired_feeds } = read.transpose()?.unwrap_or_default();
        let archives = self.archives(chosen)?.iter().map(Archive::status).collect::<Result<_>>()?;
        Ok(Status { feeds, retired_feeds, sources: self.receiver.status(days)?, archives })
    }

    /// Those of the feeds that are `chosen`, and of all sources.
    fn archives(&self, chosen: &[String]) -> Result<Vec<Archive>> {
        let mut archives = Vec::new();
        if let Some(sections) = &self.feeds
            && sections.samples().any(|feed| feed.archive.is_some())
        {
            let feeds = sections.publisher(chosen, TldSource::Ledger)?.feeds;
            archives.extend(feeds.iter().filter_map(|feed| feed.archive_in(&sections.state)));
        }
        archives.extend(self.receiver.expanded()?.into_iter().filter_map(|source| source.archive));
        Ok(archives)
    }
}

impl Status {
    /// One for each feed or source that is behind.
    pub fn overdue(&self) -> Vec<Failure> {
        let feeds = self.feeds.iter().map(|it| (Subject::Feed(it.feed.clone()), &it.overdue));
        let sources =
            self.sources.iter().map(|it| (Subject::Source(it.source.clone()), &it.overdue));
        let behind = feeds.chain(sources).filter(|(_, reasons)| !reasons.is_empty());
        let failure = |(subject, reasons): (Subject, &Vec<String>)| {
            Failure::new(subject, Stage::Overdue, &anyhow!("overdue: {}", reasons.join("; ")))
        };
        behind.map(failure).collect()
    }

    /// All that needs a person: what is behind, the days that are held, the sets that break rules,
    /// the copies that are wrong, and the deposits that have failed or wait for a verdict.
    pub fn problems(&self) -> Vec<Failure> {
        let held = self.feeds.iter().flat_map(|feed| {
            feed.held.iter().map(|held| {
                Failure::new(Subject::Feed(feed.feed.clone()), Stage::Export, &anyhow!("{held}"))
            })
        });
        let wrong =
            self.sources.iter().flat_map(|SourceStatus { source, wrong, verdicts, .. }| {
                let unjudged = verdicts.iter().flat_map(|verdicts| &verdicts.unjudged);
                let failed = verdicts.iter().flat_map(|verdicts| &verdicts.failed);
                let own = wrong.iter().chain(unjudged).map(|why| {
                    Failure::new(Subject::Source(source.clone()), Stage::Receive, &anyhow!("{why}"))
                });
                own.chain(failed.map(|why| Failure::verdict(source, why.clone())))
            });
        let alerts =
            self.feeds.iter().filter_map(|it| Some(Failure::alert(&it.feed, it.alert.as_ref()?)));
        let unaccepted = self.feeds.iter().flat_map(FeedStatus::unaccepted);
        let archives = self.archives.iter().flat_map(ArchiveStatus::problems);
        held.chain(unaccepted)
            .chain(alerts)
            .chain(wrong)
            .chain(archives)
            .chain(self.overdue())
            .collect()
    }

    /// Whether what failed is also behind.
    pub(super) fn deadline_of(&self, failure: &Failure) -> Deadline {
        let is_general = failure.subject == Subject::General;
        if self.overdue().iter().any(|late| is_general || late.subject == failure.subject) {
            Deadline::Passed
        } else {
            Deadline::Open
        }
    }

    pub fn metrics(&self) -> Metrics {
        let mut metrics = Metrics::default();
        metrics.add(
            "status_timestamp_seconds",
            "When these were measured.",
            &[],
            Timestamp::now().seconds(),
        );
        for feed in &self.feeds {
            feed.measure(&mut metrics);
        }
        for source in &self.sources {
            source.measure(&mut metrics);
        }
        for archive in &self.archives {
            archive.measure(&mut metrics);
        }
        metrics
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = describe_feeds(&self.feeds)
            .into_iter()
            .chain(self.retired_feeds.iter().map(|retired| format!("{retired}\n")))
            .chain(self.sources.iter().map(ToString::to_string))
            .chain(describe_archives(&self.archives));
        f.write_str(&parts.collect::<Vec<_>>().join("\n"))
    }
}
