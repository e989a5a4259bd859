//! What drills have found.

use std::fmt;

use anyhow::{Result, anyhow};
use chrono::NaiveDate;
use serde::Serialize;

use crate::publish::{Differences, Feed};
use crate::record::DrillOutcome;
use crate::support::error::Class;
use crate::support::failure::{Failure, Stage, Subject};
use crate::support::text::{counted, printable};

/// The drills of one run.
#[derive(Default, Serialize)]
pub struct DrillReport {
    drills: Vec<Drill>,
    /// One for each drill that has failed, or could not be done.
    pub failures: Vec<Failure>,
}

/// What the drill of one feed has found.
#[derive(Serialize)]
pub struct Drill {
    pub feed: String,
    pub archive: String,
    /// The day that it has restored, or should have.
    pub day: NaiveDate,
    pub sets: Vec<String>,
    pub outcome: DrillOutcome,
    /// Whether each file had a SHA-256 on record to be held to.
    pub hashes_recorded: bool,
    /// What is wrong with the archive's files, or why they cannot be loaded or compared.
    pub faults: Vec<String>,
    /// None if it did not come so far.
    pub objects: Option<Differences>,
    /// The faults and the differences as they are recorded, in words that name no object.
    #[serde(skip)]
    pub summary: Vec<String>,
}

impl Drill {
    /// Adds `faults` that name only files, and says whether there are any.
    pub fn note(&mut self, faults: Vec<String>) -> bool {
        self.summary.extend(faults.iter().cloned());
        self.faults.extend(faults.iter().cloned());
        !faults.is_empty()
    }

    /// The value of a step, or none after noting that it failed. Its error may quote the registry,
    /// so only `what` has failed is recorded.
    pub fn attempt<T>(&mut self, what: &str, result: Result<T>) -> Result<Option<T>> {
        match result {
            Ok(value) => Ok(Some(value)),
            Err(error) if Class::of(&error) == Class::Temporary => Err(error),
            Err(error) => {
                self.summary.push(what.to_owned());
                self.faults.push(format!("{what}: {error:#}"));
                Ok(None)
            }
        }
    }
}

impl DrillReport {
    pub fn add(&mut self, feed: &Feed, outcome: Result<Drill>) {
        let error = match outcome {
            Ok(drill) => {
                let failure = anyhow!("the drill has failed: {}", drill.summary.join("; "));
                let has_failed = drill.outcome == DrillOutcome::Failed;
                self.drills.push(drill);
                has_failed.then_some(failure)
            }
            Err(error) => Some(error),
        };
        let subject = Subject::Feed(feed.name.clone());
        self.failures.extend(error.map(|error| Failure::new(subject, Stage::Drill, &error)));
    }
}

impl fmt::Display for DrillReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.drills.iter().try_for_each(|drill| drill.fmt(f))
    }
}

impl fmt::Display for Drill {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { feed, archive, day, .. } = self;
        writeln!(f, "{feed}: restoring {day} from {archive}: {}", self.sets.join(", "))?;
        if let Some(Differences { same, different }) = &self.objects {
            let proof = if self.hashes_recorded { "SHA-256" } else { "size, and no hash" };
            writeln!(f, "  each file has its recorded {proof}")?;
            let same: Vec<_> =
                same.iter().map(|(kind, count)| counted(*count, &kind.replace('_', " "))).collect();
            let same = if same.is_empty() { "nothing".to_owned() } else { same.join(", ") };
            writeln!(f, "  the same as in the snapshot: {same}")?;
            for objects in different {
                writeln!(f, "  {}", objects.describe())?;
            }
        }
        for fault in &self.faults {
            writeln!(f, "  {}", printable(fault))?;
        }
        writeln!(f, "  {}", if self.outcome == DrillOutcome::Passed { "passed" } else { "FAILED" })
    }
}
