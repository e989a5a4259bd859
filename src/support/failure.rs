//! A failure as reports, the ledger and `on_failure` have it: of which work, at which stage, and why.

use std::fmt::Display;

use serde::Serialize;

use super::error::{Class, Fault};
use super::text::some_of;

/// The step in which something failed. Its word is in reports, metrics and the ledger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(into = "&str")]
pub enum Stage {
    /// A command as a whole.
    Command,
    Check,
    Export,
    Deliver,
    Report,
    Archive,
    Drill,
    Receive,
    Import,
    Verify,
    /// The scheduler itself.
    Run,
    /// Nothing failed just now, but a deadline has passed.
    Overdue,
    /// Nothing failed, but a set breaks rules that its recipient checks.
    Findings,
    /// Nothing failed here, but an escrow agent has found that a day's deposit is bad or missing.
    Verdict,
    /// The journal cannot be written or read.
    Journal,
}

impl From<Stage> for &'static str {
    fn from(stage: Stage) -> Self {
        stage.word()
    }
}

impl Stage {
    /// Those that a feed goes through.
    pub const OF_FEEDS: [Self; 3] = [Self::Export, Self::Deliver, Self::Report];

    pub fn word(self) -> &'static str {
        match self {
            Self::Command => "command",
            Self::Check => "check",
            Self::Export => "export",
            Self::Deliver => "deliver",
            Self::Report => "report",
            Self::Archive => "archive",
            Self::Drill => "drill",
            Self::Receive => "receive",
            Self::Import => "import",
            Self::Verify => "verify",
            Self::Run => "run",
            Self::Overdue => "overdue",
            Self::Findings => "findings",
            Self::Verdict => "verdict",
            Self::Journal => "journal",
        }
    }
}

/// Whose work failed.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    /// No single feed's or source's.
    General,
    Feed(String),
    Source(String),
}

impl Subject {
    /// Its kind and its name, which are both empty for a general failure.
    pub fn kind_and_name(&self) -> (&'static str, &str) {
        match self {
            Self::General => ("", ""),
            Self::Feed(name) => ("feed", name),
            Self::Source(name) => ("source", name),
        }
    }
}

/// A failure of one feed, source or file, which did not stop the rest of the work.
#[derive(Clone, Debug, Serialize)]
pub struct Failure {
    #[serde(skip)]
    pub subject: Subject,
    pub stage: Stage,
    #[serde(skip)]
    pub class: Class,
    pub fault: Fault,
    pub message: String,
}

impl Failure {
    pub fn new(subject: Subject, stage: Stage, error: &anyhow::Error) -> Self {
        let message = format!("{error:#}");
        Self { subject, stage, class: Class::of(error), fault: Fault::of(error), message }
    }

    /// For a feed whose set breaks rules that its recipient checks.
    pub fn alert(feed: &str, message: &str) -> Self {
        let subject = Subject::Feed(feed.to_owned());
        Self {
            subject,
            stage: Stage::Findings,
            class: Class::Failed,
            fault: Fault::Ours,
            message: message.to_owned(),
        }
    }

    /// For a source whose registry has not deposited what it owed.
    pub fn verdict(source: &str, message: String) -> Self {
        let subject = Subject::Source(source.to_owned());
        Self { subject, stage: Stage::Verdict, class: Class::Failed, fault: Fault::Theirs, message }
    }

    pub fn general(stage: Stage, error: &anyhow::Error) -> Self {
        Self::new(Subject::General, stage, error)
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.subject.kind_and_name() {
            ("", _) => f.write_str(&self.message),
            (kind, name) => write!(f, "{kind} \"{name}\": {}", self.message),
        }
    }
}

/// A line for each message, however many feeds have failed with it.
pub fn describe_failures(failures: &[Failure]) -> Vec<String> {
    let mut groups = Vec::<(&Failure, Vec<String>)>::new();
    for failure in failures {
        let (kind, name) = failure.subject.kind_and_name();
        let is_same = |first: &Failure| {
            first.message == failure.message && first.subject.kind_and_name().0 == kind
        };
        match groups.iter_mut().find(|(first, _)| is_same(first)) {
            Some((_, names)) if names.contains(&format!("\"{name}\"")) => {}
            Some((_, names)) => names.push(format!("\"{name}\"")),
            None => groups.push((failure, vec![format!("\"{name}\"")])),
        }
    }
    let line = |(first, names): (&Failure, Vec<String>)| match first.subject.kind_and_name().0 {
        kind if kind.is_empty() || names.len() == 1 => first.to_string(),
        kind => format!("{kind}s {}: {}", some_of(&names, 5), first.message),
    };
    groups.into_iter().map(line).collect()
}
