//! How an archive stands, for people and for Prometheus. It reads only the state folder.

use std::fmt;

use anyhow::{Result, anyhow};
use chrono::TimeDelta;
use serde::Serialize;

use super::folder::{Archive, DrillNote, FailureNote};
use super::queue::ItemRecord;
use crate::model::Timestamp;
use crate::support::failure::{Failure, Stage, Subject};
use crate::support::metrics::Metrics;
use crate::support::text::{counted, printable};

/// An archive that has failed for longer than this, or has kept an item waiting, needs a person.
const PATIENCE: TimeDelta = TimeDelta::hours(24);
/// Of more archives than this, those that are well share one line.
const FEW: usize = 10;

/// What waits for one archive, and how its last update and its last drill went.
#[derive(Serialize)]
pub struct ArchiveStatus {
    #[serde(skip)]
    subject: Subject,
    /// `feed` or `source`.
    kind: &'static str,
    name: String,
    location: String,
    waiting: usize,
    waiting_since: Option<Timestamp>,
    failure: Option<FailureNote>,
    behind: bool,
    drill: Option<DrillNote>,
}

impl Archive {
    pub fn status(&self) -> Result<ArchiveStatus> {
        let notes = self.notes()?;
        let waiting = self.waiting()?;
        // The update's failure tells of an item that cannot be read.
        let oldest = waiting.first().and_then(|folder| ItemRecord::of_waiting(folder).ok()?);
        let waiting_since = oldest.map(|record| record.queued_at);
        let troubles = waiting_since.into_iter().chain(notes.failure.as_ref().map(|it| it.since));
        let (kind, name) = self.subject.kind_and_name();
        Ok(ArchiveStatus {
            subject: self.subject.clone(),
            kind,
            name: name.to_owned(),
            location: self.settings.endpoint.to_string(),
            waiting: waiting.len(),
            waiting_since,
            behind: troubles.min().is_some_and(|it| Timestamp::now().utc() - it.utc() > PATIENCE),
            failure: notes.failure,
            drill: notes.drill,
        })
    }
}

impl ArchiveStatus {
    fn drill_failure(&self) -> Option<&String> {
        self.drill.as_ref()?.failure.as_ref()
    }

    /// What needs a person: an archive that is behind, and a drill that has failed.
    pub fn problems(&self) -> Vec<Failure> {
        let mut problems = Vec::new();
        if self.behind {
            let error = anyhow!("the archive {} is more than a day behind", self.location);
            problems.push(Failure::new(self.subject.clone(), Stage::Archive, &error));
        }
        if let Some(why) = self.drill_failure() {
            let error = anyhow!("its last drill has failed: {why}");
            problems.push(Failure::new(self.subject.clone(), Stage::Drill, &error));
        }
        problems
    }

    pub fn measure(&self, metrics: &mut Metrics) {
        let labels = &[("kind", self.kind), ("name", self.name.as_str())];
        metrics.add(
            "archive_failing",
            "1 if the archive failed when it was last tried.",
            labels,
            u8::from(self.failure.is_some()),
        );
        metrics.add(
            "archive_waiting_items",
            "Sets, reports and notifications that wait for the archive.",
            labels,
            self.waiting,
        );
        if let Some(DrillNote { at, failure, .. }) = &self.drill {
            metrics.add(
                "drill_timestamp_seconds",
                "When the last drill ran.",
                labels,
                at.seconds(),
            );
            metrics.add(
                "drill_failed",
                "1 if the last drill did not prove that the archive restores.",
                labels,
                u8::from(failure.is_some()),
            );
        }
    }
}

/// A paragraph for each archive. Of many, only those in trouble have one.
pub fn describe_archives(archives: &[ArchiveStatus]) -> Vec<String> {
    let is_brief = |it: &&ArchiveStatus| {
        let is_well = it.waiting == 0 && it.failure.is_none() && it.drill_failure().is_none();
        archives.len() > FEW && is_well
    };
    let (brief, whole): (Vec<_>, Vec<_>) = archives.iter().partition(is_brief);
    let mut parts: Vec<_> = whole.iter().map(ToString::to_string).collect();
    if !brief.is_empty() {
        parts.push(format!("nothing waits for {} of {} archives\n", brief.len(), archives.len()));
    }
    parts
}

impl fmt::Display for ArchiveStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "archive of {} \"{}\", in {}", self.kind, self.name, self.location)?;
        if let Some(FailureNote { since, message }) = &self.failure {
            writeln!(f, "  failing since {since}: {}", printable(message))?;
        }
        if let Some(DrillNote { at, day, failure }) = &self.drill {
            match failure {
                Some(why) => writeln!(f, "  DRILL FAILED at {at}: {}", printable(why))?,
                None => writeln!(f, "  the drill at {at} restored {day}")?,
            }
        }
        let verdict = if self.behind { "BEHIND; " } else { "" };
        match self.waiting {
            0 => writeln!(f, "  {verdict}nothing waits"),
            count => writeln!(f, "  {verdict}the queue has {}", counted(count as u64, "item")),
        }
    }
}
