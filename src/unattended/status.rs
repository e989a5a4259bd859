//! The state of every feed and source, for people and for Prometheus.

use std::fmt;

use anyhow::{Result, anyhow};
use serde::Serialize;

use super::Installation;
use crate::model::Timestamp;
use crate::publish::FeedStatus;
use crate::receive::SourceStatus;
use crate::support::error::Failure;
use crate::support::metrics::Metrics;

#[derive(Serialize)]
pub struct Status {
    feeds: Vec<FeedStatus>,
    sources: Vec<SourceStatus>,
}

impl Installation {
    /// With the sets of the last `days` days.
    pub fn status(&self, days: u32) -> Result<Status> {
        let feeds = self.publisher.as_ref().map(|publisher| publisher.status(days)).transpose()?;
        Ok(Status { feeds: feeds.unwrap_or_default(), sources: self.receiver.status()? })
    }
}

impl Status {
    /// One for each feed or source that is behind.
    pub fn overdue(&self) -> Vec<Failure> {
        let feeds = self.feeds.iter().map(|feed| ("feed", &feed.feed, &feed.overdue));
        let sources = self.sources.iter().map(|source| ("source", &source.source, &source.overdue));
        let behind = feeds.chain(sources).filter(|(_, _, reasons)| !reasons.is_empty());
        behind
            .map(|(noun, name, reasons)| {
                Failure::new(noun, name, "overdue", &anyhow!("overdue: {}", reasons.join("; ")))
            })
            .collect()
    }

    /// Whether what failed is also behind.
    pub(super) fn is_overdue(&self, failure: &Failure) -> bool {
        self.overdue().iter().any(|late| {
            failure.noun.is_empty() || (late.noun, &late.name) == (failure.noun, &failure.name)
        })
    }

    pub fn metrics(&self) -> Metrics {
        let mut metrics = Metrics::default();
        metrics.add(
            "status_timestamp_seconds",
            "When these were measured.",
            &[],
            Timestamp::now().seconds(),
        );
        self.feeds.iter().for_each(|feed| feed.measure(&mut metrics));
        self.sources.iter().for_each(|source| source.measure(&mut metrics));
        metrics
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = self
            .feeds
            .iter()
            .map(ToString::to_string)
            .chain(self.sources.iter().map(ToString::to_string));
        f.write_str(&parts.collect::<Vec<_>>().join("\n"))
    }
}
