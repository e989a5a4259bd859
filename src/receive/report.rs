//! What a run of `receive` did.

use std::fmt;
use std::path::PathBuf;

use chrono::NaiveDate;
use serde::Serialize;

use super::summary::Loaded;
use super::verdict::Verdict;
use crate::format::escrow::Outcome;
use crate::model::Timestamp;
use crate::support::failure::{Failure, Stage, Subject};
use crate::support::text::{counted, printable};

/// What was loaded from each source, and what failed.
#[derive(Default, Serialize)]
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
    /// Why its journal could not be written, which fails no run.
    #[serde(skip_serializing_if = "Option::is_none")]
    unrecorded: Option<Failure>,
    /// Those that this run has given.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    verdicts: Vec<VerdictSummary>,
    /// The names, as they were asked for, of the deposits that this run has rejected.
    #[serde(skip)]
    pub rejected: Vec<String>,
}

/// A verdict as reports show it.
#[derive(Serialize)]
pub(super) struct VerdictSummary {
    name: String,
    pub day: NaiveDate,
    pub status: Outcome,
    reasons: Vec<String>,
    given_at: Timestamp,
    notification: PathBuf,
    findings_file: Option<PathBuf>,
    /// How it stands with ICANN's interface.
    pub delivery: &'static str,
    #[serde(skip)]
    pub description: String,
}

impl From<&Verdict> for VerdictSummary {
    fn from(verdict: &Verdict) -> Self {
        Self {
            name: verdict.name.clone(),
            day: verdict.day,
            status: verdict.outcome,
            reasons: verdict.reasons.clone(),
            given_at: verdict.given_at,
            notification: verdict.notification.clone(),
            findings_file: verdict.findings.clone(),
            delivery: verdict.delivery.word(),
            description: verdict.describe(),
        }
    }
}

impl SourceReport {
    pub fn new(source: &str) -> Self {
        Self { source: source.to_owned(), ..Self::default() }
    }

    /// Gives the failure that it has added.
    pub fn fail(&mut self, error: &anyhow::Error) -> &mut Failure {
        self.failures.push_mut(Failure::new(
            Subject::Source(self.source.clone()),
            Stage::Receive,
            error,
        ))
    }

    /// Keeps a failure to write the journal.
    pub fn note_unrecorded(&mut self, written: anyhow::Result<()>) {
        if let Err(error) = written {
            let subject = Subject::Source(self.source.clone());
            self.unrecorded = Some(Failure::new(subject, Stage::Journal, &error));
        }
    }

    pub fn note_verdict(&mut self, given: Option<Verdict>) {
        let Some(verdict) = given else { return };
        let findings = verdict.findings.as_ref().map(|path| format!(" and {}", path.display()));
        let files = format!("{}{}", verdict.notification.display(), findings.unwrap_or_default());
        self.notes.push(format!("{}: wrote {files}", verdict.describe()));
        self.verdicts.push(VerdictSummary::from(&verdict));
    }
}

impl ReceiveReport {
    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        self.sources.iter().flat_map(|source| &source.failures)
    }

    /// One for each DVFN and each DRFN that this run has given, and for a journal that takes nothing.
    pub fn alerts(&self) -> impl Iterator<Item = Failure> {
        self.sources.iter().flat_map(|source| {
            let failed = source.verdicts.iter().filter(|verdict| verdict.status != Outcome::Passed);
            let verdicts = failed.map(|it| {
                Failure::verdict(&source.source, format!("{}: {}", it.status, it.description))
            });
            verdicts.chain(source.unrecorded.clone())
        })
    }

    /// Whether this run has rejected the deposit of that name, as it was asked to.
    pub fn has_rejected(&self, name: &String) -> bool {
        self.sources.iter().any(|source| source.rejected.contains(name))
    }

    pub fn has_news(&self) -> bool {
        self.sources.iter().any(|source| !source.loaded.is_empty() || !source.notes.is_empty())
    }
}

impl fmt::Display for ReceiveReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for SourceReport { source, loaded, notes, failures, .. } in &self.sources {
            let loads = loaded.iter().map(|loaded| match loaded.document.findings.count() {
                0 => loaded.to_string(),
                count => format!("{loaded}; {}", counted(count, "finding")),
            });
            let lines = loads.chain(notes.iter().cloned());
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
