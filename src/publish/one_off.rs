//! A full set of the current data that is no part of any chain.

use std::path::Path;

use anyhow::{Context, Result};
use chrono::NaiveDate;

use super::history::{Edition, History, Kinds, Taken};
use super::issue::Issue;
use super::report::{FeedReport, Report, SetReport};
use super::snapshot::{self, Snapshot};
use super::{Feed, Publisher};
use crate::support::durable::{self, Access};
use crate::support::findings::Findings;

impl Publisher {
    /// Writes each feed's set to `out`, or with several feeds to a folder of its name there.
    /// It takes no lock and leaves the ledger alone, so it cannot delay or disturb what is due.
    pub fn one_off(&self, out: &Path, plain: bool, date: Option<NaiveDate>) -> Result<Report> {
        let sealer = |feed: &Feed| {
            (!plain).then(|| self.sealer(feed)).transpose().with_context(|| feed.label())
        };
        let sealers = self.feeds.iter().map(sealer).collect::<Result<Vec<_>>>()?;
        self.spare_cores();
        let scratch = self.scratch()?;
        let path = scratch.path().join("snapshot");
        let (taken_at, open) =
            Snapshot::take(&self.database, &snapshot::needed(self.feeds.iter()), &path)?;
        let snapshot = &Snapshot::open(&path)?;
        let mut feeds = Vec::new();
        for (feed, sealer) in self.feeds.iter().zip(&sealers) {
            let day = date.unwrap_or(feed.calendar.data_day(taken_at));
            let cutoff = feed.calendar.cutoff_of(day);
            let edition = Edition {
                id: 0,
                day,
                revision: 0,
                snapshot: Taken {
                    id: 0,
                    cutoff,
                    taken_at,
                    milliseconds: open.as_millis().try_into()?,
                },
                as_of: if date.is_some() { cutoff } else { taken_at },
                wants: Kinds { full: true, incremental: false },
                sets: Vec::new(),
            };
            let findings = &Findings::default();
            let issue = Issue {
                feed,
                snapshot,
                day,
                revision: 0,
                as_of: edition.as_of,
                kinds: edition.wants,
                history: &History(Vec::new()),
                bases: &[],
                fingerprints: &[],
                guarded: false,
                sealer: sealer.as_ref(),
                findings,
            };
            let folder = if self.feeds.len() == 1 { out.to_owned() } else { out.join(&feed.name) };
            let sets = durable::create_folder(&folder, Access::Shared)
                .and_then(|()| issue.write(&folder, scratch.path()));
            let mut report = FeedReport {
                day: Some(day),
                findings: findings.summary(),
                ..FeedReport::new(feed)
            };
            let sets = report.attempt("export", sets).unwrap_or_default();
            report.sealed.extend(sets.iter().map(|set| SetReport::new(&edition, set, &folder)));
            feeds.push(report);
        }
        Ok(Report { feeds })
    }
}
