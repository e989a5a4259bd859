//! What a run of `receive` did.

use std::fmt;

use serde::Serialize;

use super::import::Loaded;
use crate::support::failure::{Failure, Stage, Subject};
use crate::support::text::{counted, printable};

/// What was loaded from each source, and what failed.
#[derive(Serialize)]
pub struct ReceiveReport {
    pub(super) sources: Vec<SourceReport>,
}

/// What a run loaded from one source, and what failed.
#[derive(Default, Serialize)]
pub(super) struct SourceReport {
    pub source: String,
    pub loaded: Vec<Loaded>,
    pub notes: Vec<String>,
    pub failures: Vec<Failure>,
}

impl SourceReport {
    pub fn fail(&mut self, error: &anyhow::Error) {
        self.failures.push(Failure::new(
            Subject::Source(self.source.clone()),
            Stage::Receive,
            error,
        ));
    }
}

impl ReceiveReport {
    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        self.sources.iter().flat_map(|source| &source.failures)
    }

    pub fn has_news(&self) -> bool {
        self.sources.iter().any(|source| !source.loaded.is_empty() || !source.notes.is_empty())
    }
}

impl fmt::Display for ReceiveReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for SourceReport { source, loaded, notes, failures } in &self.sources {
            let lines = notes.iter().cloned().chain(loaded.iter().map(|loaded| {
                match loaded.document.findings.count() {
                    0 => loaded.to_string(),
                    count => format!("{loaded}; {}", counted(count, "finding")),
                }
            }));
            for line in lines {
                writeln!(f, "{source}: {}", printable(&line))?;
            }
            if loaded.is_empty() && notes.is_empty() && failures.is_empty() {
                writeln!(f, "{source}: nothing new")?;
            }
        }
        Ok(())
    }
}
