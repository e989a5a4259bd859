//! What a run did.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use bytesize::ByteSize;
use chrono::NaiveDate;
use serde::Serialize;

use super::feed::Feed;
use super::ledger::{DataSet, Edition};
use crate::format::Counts;
use crate::model::Timestamp;
use crate::seal::SetFile;
use crate::support::error::{Failure, Stage, Subject};
use crate::support::findings::Summary;
use crate::support::text::counted;

/// What a run did for each of its feeds.
#[derive(Serialize)]
pub struct Report {
    pub feeds: Vec<FeedReport>,
}

/// What a run sealed, delivered and reported for one feed, and what failed.
#[derive(Serialize)]
pub struct FeedReport {
    pub feed: String,
    pub day: Option<NaiveDate>,
    pub destination: String,
    pub sealed: Vec<SetReport>,
    pub delivered: Vec<String>,
    pub reported: Vec<String>,
    pub findings: Summary,
    pub notes: Vec<String>,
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
            day: None,
            destination: feed.destination.to_string(),
            sealed: Vec::new(),
            delivered: Vec::new(),
            reported: Vec::new(),
            findings: Summary::default(),
            notes: Vec::new(),
            failures: Vec::new(),
        }
    }

    fn has_news(&self) -> bool {
        !(self.sealed.is_empty() && self.delivered.is_empty() && self.reported.is_empty())
    }

    /// The value of a stage, or none after its failure has been noted.
    pub(super) fn attempt<T>(&mut self, stage: Stage, result: Result<T>) -> Option<T> {
        result
            .map_err(|error| {
                self.failures.push(Failure::new(Subject::Feed(self.feed.clone()), stage, &error))
            })
            .ok()
    }
}

impl Report {
    /// Adds what a later stage did for the same feeds.
    pub fn and(mut self, later: Report) -> Report {
        for (feed, later) in self.feeds.iter_mut().zip(later.feeds) {
            // Delivery seals a day again when its recipient could not use the first sets.
            feed.sealed.retain(|set| later.sealed.iter().all(|again| again.day != set.day));
            feed.sealed.extend(later.sealed);
            feed.delivered.extend(later.delivered);
            feed.reported.extend(later.reported);
            feed.notes.extend(later.notes);
            feed.failures.extend(later.failures);
        }
        self
    }

    pub fn has_news(&self) -> bool {
        self.feeds.iter().any(FeedReport::has_news)
    }

    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        self.feeds.iter().flat_map(|feed| &feed.failures)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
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
                    set.name, set.kind, set.as_of, set.counts
                )?;
                let (xml, size) = (ByteSize(set.xml_bytes), ByteSize(set.bytes));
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
            report
                .reported
                .iter()
                .try_for_each(|name| writeln!(f, "{feed}: the report on {name} was accepted"))?;
            if !report.has_news() && notes.is_empty() && failures.is_empty() {
                match day {
                    Some(day) => writeln!(f, "{feed}: nothing more is due for {day}")?,
                    None => writeln!(f, "{feed}: nothing waits to be delivered")?,
                }
            }
        }
        Ok(())
    }
}
