//! What a run did.

use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use bytesize::ByteSize;
use chrono::NaiveDate;
use serde::Serialize;

use super::feed::Feed;
use super::ledger::{DataSet, Edition};
use super::verdict_report::VerdictReport;
use crate::format::Counts;
use crate::model::Timestamp;
use crate::seal::SetFile;
use crate::support::failure::{Failure, Stage, Subject};
use crate::support::findings::Summary;
use crate::support::text::{counted, some_of};

/// A report on more feeds than this ends with a summary.
const FEW: usize = 3;

/// What a run did for each of its feeds.
#[derive(Serialize)]
pub struct PublishReport {
    pub feeds: Vec<FeedReport>,
}

/// What a run sealed, delivered and reported for one feed, and what failed.
#[derive(Default, Serialize)]
pub struct FeedReport {
    pub feed: String,
    pub day: Option<NaiveDate>,
    pub destination: String,
    pub sealed: Vec<SetReport>,
    pub delivered: Vec<String>,
    pub reported: Vec<String>,
    /// What was learnt of the agent's verdicts, where it is news.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub verdicts: Vec<VerdictReport>,
    /// The sets that its archive has taken, by their names there.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub archived: Vec<String>,
    /// What was done to its archive, in words.
    #[serde(skip)]
    pub(super) archiving: Vec<String>,
    pub findings: Summary,
    pub notes: Vec<String>,
    /// What a person must be told of the sets that were sealed, though they go out.
    pub alerts: Vec<String>,
    /// Whether a day of it waits for a person's word.
    pub held: bool,
    /// Why its journal could not be written, which fails no run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unrecorded: Option<Failure>,
    /// The format's own word for an incremental set.
    #[serde(skip)]
    pub(super) differential: &'static str,
    pub failures: Vec<Failure>,
}

/// One sealed set, as reports and `status` show it.
#[derive(Serialize)]
pub struct SetReport {
    pub name: String,
    pub kind: &'static str,
    pub day: NaiveDate,
    pub revision: u32,
    /// The instant that the set carries.
    pub as_of: Timestamp,
    pub snapshot_taken_at: Timestamp,
    pub snapshot_milliseconds: i64,
    pub late: bool,
    #[serde(flatten)]
    pub counts: Counts,
    pub findings: u64,
    pub xml_bytes: u64,
    pub bytes: u64,
    pub folder: PathBuf,
    pub files: Vec<SetFile>,
    pub sealed_at: Timestamp,
}

impl SetReport {
    pub(super) fn new(edition: &Edition, set: &DataSet, folder: &Path) -> Self {
        Self {
            name: set.name.clone(),
            kind: if set.is_full { "full" } else { "incremental" },
            day: edition.day,
            revision: edition.revision,
            as_of: edition.as_of,
            snapshot_taken_at: edition.snapshot.taken_at,
            snapshot_milliseconds: edition.snapshot.milliseconds,
            late: edition.lateness().is_some(),
            counts: set.counts.clone(),
            findings: set.findings,
            xml_bytes: set.xml_bytes,
            bytes: set.files.iter().map(|file| file.bytes).sum(),
            folder: folder.to_owned(),
            files: set.files.clone(),
            sealed_at: set.sealed_at,
        }
    }
}

impl FeedReport {
    pub(super) fn new(feed: &Feed) -> Self {
        Self {
            feed: feed.name.clone(),
            destination: feed.destination.to_string(),
            differential: feed.format.properties().differential,
            ..Self::default()
        }
    }

    /// For a feed that could not be made.
    pub(super) fn of_failure(failure: &Failure) -> Self {
        let feed = failure.subject.kind_and_name().1.to_owned();
        Self { feed, failures: vec![failure.clone()], ..Self::default() }
    }

    pub(super) fn has_news(&self) -> bool {
        !(self.sealed.is_empty()
            && self.delivered.is_empty()
            && self.reported.is_empty()
            && self.verdicts.is_empty()
            && self.archiving.is_empty())
    }

    /// Keeps a failure to write the journal.
    pub(super) fn note_unrecorded(&mut self, written: Result<()>) {
        if let Err(error) = written {
            let subject = Subject::Feed(self.feed.clone());
            self.unrecorded = Some(Failure::new(subject, Stage::Journal, &error));
        }
    }

    /// The value of a stage, or none after its failure has been noted.
    pub(super) fn attempt<T>(&mut self, stage: Stage, result: Result<T>) -> Option<T> {
        result
            .map_err(|error| {
                self.failures.push(Failure::new(Subject::Feed(self.feed.clone()), stage, &error));
            })
            .ok()
    }
}

impl PublishReport {
    /// Adds what a later stage did for the same feeds.
    pub fn and(mut self, later: PublishReport) -> PublishReport {
        let mut later: HashMap<_, _> =
            later.feeds.into_iter().map(|it| (it.feed.clone(), it)).collect();
        for feed in &mut self.feeds {
            let Some(later) = later.remove(&feed.feed) else { continue };
            // Delivery seals a day again when its recipient could not use the first sets.
            feed.sealed.retain(|set| later.sealed.iter().all(|again| again.day != set.day));
            feed.sealed.extend(later.sealed);
            feed.delivered.extend(later.delivered);
            feed.reported.extend(later.reported);
            feed.verdicts.extend(later.verdicts);
            feed.archived.extend(later.archived);
            feed.archiving.extend(later.archiving);
            feed.notes.extend(later.notes);
            feed.alerts.extend(later.alerts);
            feed.failures.extend(later.failures);
            feed.held |= later.held;
            feed.unrecorded = later.unrecorded.or(feed.unrecorded.take());
        }
        self
    }

    /// The feeds that need a person come first, and by name.
    fn summarize(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let outcome = |it: &FeedReport| {
            let applies = [
                !it.failures.is_empty() && !it.held,
                it.held,
                !it.delivered.is_empty(),
                !it.sealed.is_empty(),
            ];
            applies.iter().position(|it| *it).unwrap_or(applies.len())
        };
        writeln!(f, "Of {} feeds:", self.feeds.len())?;
        for (at, words) in
            ["failed", "held", "delivered", "written", "had nothing due"].into_iter().enumerate()
        {
            let names: Vec<_> =
                self.feeds.iter().filter(|it| outcome(it) == at).map(|it| &it.feed).collect();
            match (names.len(), at) {
                (0, _) => {}
                (count, 0 | 1) => writeln!(f, "  {count} {words}: {}", some_of(&names, 50))?,
                (count, _) => writeln!(f, "  {count} {words}")?,
            }
        }
        Ok(())
    }

    pub fn has_news(&self) -> bool {
        self.feeds.iter().any(FeedReport::has_news)
    }

    /// For `on_failure`. They are no failures of the run, whose sets go out all the same.
    pub fn alerts(&self) -> Vec<Failure> {
        let of_feed = |report: &FeedReport| {
            let alerts = report.alerts.iter().map(|alert| Failure::alert(&report.feed, alert));
            let verdicts = report.verdicts.iter().filter_map(|it| it.failure(&report.feed));
            alerts.chain(verdicts).collect::<Vec<_>>()
        };
        let unrecorded = self.feeds.iter().filter_map(|report| report.unrecorded.clone());
        self.feeds.iter().flat_map(of_feed).chain(unrecorded).collect()
    }

    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        self.feeds.iter().flat_map(|feed| &feed.failures)
    }
}

impl fmt::Display for PublishReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let has_summary = self.feeds.len() > FEW;
        for report @ FeedReport {
            feed, day, destination, sealed, delivered, notes, failures, ..
        } in &self.feeds
        {
            for note in notes {
                writeln!(f, "{feed}: {note}")?;
            }
            for set in sealed {
                let again = if set.revision > 0 {
                    format!(", revision {}", set.revision)
                } else {
                    String::new()
                };
                writeln!(
                    f,
                    "{feed}: wrote {} ({}{again}, as of {}): {}",
                    set.name,
                    if set.kind == "full" { set.kind } else { report.differential },
                    set.as_of,
                    set.counts
                )?;
                let xml = ByteSize(set.xml_bytes);
                let size = ByteSize(set.bytes);
                write!(
                    f,
                    "  {xml} of XML; {}, {size}, in {}",
                    counted(set.files.len() as u64, "file"),
                    set.folder.display()
                )?;
                match set.findings {
                    0 => writeln!(f)?,
                    count => writeln!(f, "; {}", counted(count, "finding"))?,
                }
            }
            if !delivered.is_empty() {
                writeln!(f, "{feed}: delivered {} to {destination}", delivered.join(", "))?;
            }
            for name in &report.reported {
                writeln!(f, "{feed}: the report on {name} was accepted")?;
            }
            for verdict in &report.verdicts {
                writeln!(f, "{feed}: {verdict}")?;
            }
            for line in &report.archiving {
                writeln!(f, "{feed}: {line}")?;
            }
            if !report.has_news() && notes.is_empty() && failures.is_empty() && !has_summary {
                match day {
                    Some(day) => writeln!(f, "{feed}: nothing more is due for {day}")?,
                    None => writeln!(f, "{feed}: nothing waits to be delivered")?,
                }
            }
        }
        if has_summary { self.summarize(f) } else { Ok(()) }
    }
}
