//! What is remembered of one set at a source, so that it is opened only once.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::format::SetName;
use crate::format::escrow::{Report, WATERMARK_RULE};
use crate::model::Timestamp;
use crate::receive::examine::Examination;
use crate::support::error::{Fault, temporary};
use crate::support::findings::Group;

/// Files that end early may be an upload that has stalled, until they have lain still for so long.
const SETTLING: TimeDelta = TimeDelta::hours(1);
/// By how much another machine's clock may differ from ours.
const CLOCK_TOLERANCE: TimeDelta = TimeDelta::hours(1);
/// After this, a failure of our own is tried again though nothing seems to have changed.
const RETRY: TimeDelta = TimeDelta::hours(1);

/// The outcome of reading one set's files as they were then.
#[derive(Serialize, Deserialize)]
pub struct Reading {
    pub name: SetName,
    /// Of the sizes and times of its files.
    pub stamp: String,
    /// Of the content of the smallest.
    pub sample: String,
    pub setup: Setup,
    /// When its last file was written, by the source's clock.
    pub modified: Timestamp,
    /// When these very files were first seen, and when they were last read.
    pub first_seen: Timestamp,
    pub read_at: Timestamp,
    pub content: Content,
    pub decision: Option<Decision>,
    /// Whether it has had a place in a chain, so that others may still need it once it is gone.
    pub was_admitted: bool,
    /// Whether another set has been loaded since this one was read.
    pub is_passed_over: bool,
}

/// Digests of what a reading depends on besides the files.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    pub keys: String,
    pub rules: String,
}

/// What a set's files have turned out to hold.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Content {
    Opened(Box<Examination>),
    Unopened { fault: Fault, reason: String, extent: Extent, report: Option<Report> },
}

/// How much of a set's files is there.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Extent {
    /// All, as far as can be told.
    Whole,
    /// One ends early.
    Truncated,
    /// One is missing.
    Incomplete,
}

/// What a person has said of a deposit that waited for one.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Decision {
    Confirmed,
    Rejected,
}

impl Reading {
    pub fn examination(&self) -> Option<&Examination> {
        match &self.content {
            Content::Opened(examination) => Some(examination),
            Content::Unopened { .. } => None,
        }
    }

    /// Whether the same files would give the same now. What has passed is not held to new rules.
    pub fn holds_under(&self, setup: &Setup) -> bool {
        match &self.content {
            Content::Opened(examination) => {
                let was_early = examination.findings.0.iter().any(is_about_the_clock);
                let has_passed =
                    examination.findings.count() == 0 && examination.unloadable.is_none();
                (has_passed || self.setup.rules == setup.rules) && (!was_early || self.is_early())
            }
            Content::Unopened { fault, .. } => {
                self.setup == *setup && (*fault != Fault::Ours || age(self.read_at) < RETRY)
            }
        }
    }

    /// Whether its watermark is ahead of our clock, which may be the one that is wrong.
    pub fn is_early(&self) -> bool {
        self.examination().is_some_and(|examination| {
            examination.findings.0.iter().any(is_about_the_clock)
                && -age(examination.identity.header.as_of) > CLOCK_TOLERANCE
        })
    }

    /// Whether its own rules have found anything that does not depend on a clock.
    pub fn fails_by_itself(&self) -> bool {
        self.examination().is_some_and(|examination| {
            examination.unloadable.is_some()
                || !examination.findings.0.iter().all(is_about_the_clock)
        })
    }

    /// Whether more of it may still come. A missing file may until its day has ended.
    pub fn may_be_arriving(&self) -> bool {
        let is_settled =
            age(self.first_seen) >= SETTLING || age(self.modified) >= SETTLING + CLOCK_TOLERANCE;
        match self.content {
            Content::Unopened { extent: Extent::Truncated, .. } => !is_settled,
            Content::Unopened { extent: Extent::Incomplete, .. } => {
                !is_settled || self.name.date >= Timestamp::now().utc().date_naive()
            }
            _ => false,
        }
    }

    /// Why it could not be opened. Only one who `gives_verdicts` waits on a file that ends early.
    pub fn error(&self, gives_verdicts: bool) -> Option<anyhow::Error> {
        let Content::Unopened { fault, reason, extent, .. } = &self.content else { return None };
        let name = &self.name.name;
        Some(if *extent == Extent::Incomplete || gives_verdicts && self.may_be_arriving() {
            let cause = if *extent == Extent::Truncated { "a file ends early" } else { reason };
            temporary(format!("{name} is not complete yet: {cause}"))
        } else {
            fault.blame(anyhow::anyhow!("{name} was not loaded: {reason}"))
        })
    }
}

fn is_about_the_clock(group: &Group) -> bool {
    group.rule == WATERMARK_RULE
}

fn age(time: Timestamp) -> TimeDelta {
    Timestamp::now().utc() - time.utc()
}
