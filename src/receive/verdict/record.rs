//! The verdicts that an agent has given on one TLD. One is only ever added.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::format::SetName;
use crate::format::escrow::Outcome;
use crate::model::Timestamp;
use crate::support::stored;

const VERSION: u32 = 1;

/// What an agent has said of one deposit, or of a day without one.
#[derive(Clone, Serialize, Deserialize)]
pub struct Verdict {
    /// That of the deposit, or `TLD_DATE_missing`.
    pub name: String,
    pub day: NaiveDate,
    pub outcome: Outcome,
    pub is_full: bool,
    pub revision: u32,
    /// The first finding under each rule, as far as ICANN is told it.
    pub reasons: Vec<String>,
    pub given_at: Timestamp,
    pub notification: PathBuf,
    /// The file of all findings, if there are any.
    pub findings: Option<PathBuf>,
    pub delivery: Delivery,
    /// Of the deposit's files. Empty where that is not known.
    pub stamp: String,
    /// Of what the notification says. Empty for one of an earlier release.
    pub digest: String,
}

/// How a notification stands with ICANN's interface.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", tag = "state")]
pub enum Delivery {
    /// There was no `report_url` when it was written.
    NotAsked,
    Waiting {
        xml: String,
    },
    Accepted {
        at: Timestamp,
    },
    Rejected {
        reason: String,
    },
    /// ICANN had the verdict on a later revision already, which this would seem to replace.
    Withheld,
}

impl Delivery {
    pub fn word(&self) -> &'static str {
        match self {
            Self::NotAsked => "written",
            Self::Waiting { .. } => "waiting",
            Self::Accepted { .. } => "accepted",
            Self::Rejected { .. } => "rejected",
            Self::Withheld => "withheld",
        }
    }
}

/// A deposit that has come, and has no verdict yet.
#[derive(Clone, Serialize, Deserialize)]
pub struct Arrival {
    pub name: SetName,
    pub seen_at: Timestamp,
}

/// A TLD's verdicts, oldest first.
#[derive(Default, Serialize, Deserialize)]
pub struct Record {
    version: u32,
    pub verdicts: Vec<Verdict>,
    /// Their days are owed a verdict, and never a DRFN, whatever becomes of their files.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub arrivals: Vec<Arrival>,
    /// None for one that lasts only for this run.
    #[serde(skip)]
    path: Option<PathBuf>,
}

impl Verdict {
    /// Whether this one has passed, and leaves nothing to be done about the `other`'s day.
    fn cures(&self, other: &Self) -> bool {
        let replaces = (self.revision, self.is_full) > (other.revision, other.is_full);
        self.outcome == Outcome::Passed
            && (self.day == other.day && replaces || self.day > other.day && self.is_full)
    }

    /// What it says, in a line.
    pub fn describe(&self) -> String {
        let Self { name, day, outcome, reasons, .. } = self;
        match (outcome, reasons.first()) {
            (Outcome::NotReceived, _) => {
                format!("nothing came of .{} for {day}", name.split('_').next().unwrap_or(name))
            }
            (Outcome::Passed, _) => format!("{name} has passed"),
            (Outcome::Failed, None) => format!("{name} has failed"),
            (Outcome::Failed, Some(reason)) => format!("{name} has failed ({reason})"),
        }
    }
}

impl Record {
    /// A missing file gives an empty record.
    pub fn read(path: &Path) -> Result<Self> {
        let cure = "Restore it from a backup. Without it, each verdict is given again";
        let record: Self = stored::read(path, VERSION, cure)?.unwrap_or_default();
        Ok(Self { path: Some(path.to_owned()), ..record })
    }

    pub fn save(&mut self) -> Result<()> {
        self.version = VERSION;
        self.path.as_ref().map_or(Ok(()), |path| stored::write(path, self))
    }

    /// Remembers the deposits among those `named` that have never had a verdict.
    pub fn note_arrivals<'a>(&mut self, named: impl Iterator<Item = &'a SetName>) -> Result<()> {
        let known = self.arrivals.len();
        for name in named {
            let is_noted = self.arrivals.iter().any(|other| other.name.name == name.name);
            if !is_noted && self.is_owed(name) {
                self.arrivals.push(Arrival { name: name.clone(), seen_at: Timestamp::now() });
            }
        }
        if self.arrivals.len() == known { Ok(()) } else { self.save() }
    }

    /// Forgets the arrivals that have a verdict by now, and those that are not `kept`.
    pub fn settle_arrivals(&mut self, kept: impl Fn(&SetName) -> bool) -> Result<()> {
        let open = self.arrivals.iter().filter(|it| self.is_owed(&it.name) && kept(&it.name));
        let open: Vec<_> = open.cloned().collect();
        if open.len() == self.arrivals.len() {
            return Ok(());
        }
        self.arrivals = open;
        self.save()
    }

    fn is_owed(&self, name: &SetName) -> bool {
        self.latest(&name.name).is_none() && !self.is_replaced(name)
    }

    /// Whether a later revision of it has a verdict, so that nobody needs to look at this one.
    pub fn is_replaced(&self, name: &SetName) -> bool {
        let revision = name.revision.unwrap_or(0);
        self.verdicts.iter().any(|verdict| verdict.day == name.date && verdict.revision > revision)
    }

    /// The verdict that stands on a deposit.
    pub fn latest(&self, name: &str) -> Option<&Verdict> {
        self.verdicts.iter().rev().find(|verdict| verdict.name == name)
    }

    /// Whether these very files have a verdict.
    pub fn has_judged(&self, name: &str, stamp: &str) -> bool {
        self.latest(name).is_some_and(|it| it.stamp.is_empty() || it.stamp == stamp)
    }

    /// The one that stands on each deposit, and on each day that still has none, by day.
    pub fn standing(&self) -> Vec<&Verdict> {
        let mut latest = BTreeMap::new();
        for verdict in &self.verdicts {
            let has_come = verdict.outcome != Outcome::NotReceived;
            latest.insert((verdict.day, has_come, verdict.revision, &verdict.name), verdict);
        }
        let mut standing: Vec<&Verdict> = Vec::new();
        for verdict in latest.into_values() {
            standing.pop_if(|last| last.day == verdict.day && last.outcome == Outcome::NotReceived);
            standing.push(verdict);
        }
        standing
    }

    /// The failures that no later revision and no later full deposit has made good.
    pub fn uncured(&self) -> Vec<&Verdict> {
        let standing = self.standing();
        let is_uncured = |verdict: &&Verdict| {
            verdict.outcome != Outcome::Passed && !standing.iter().rev().any(|it| it.cures(verdict))
        };
        standing.iter().copied().filter(is_uncured).collect()
    }

    /// The latest day up to `until` with a full deposit that has passed, but for the one `except`ed.
    pub fn last_full(&self, until: NaiveDate, except: &str) -> Option<NaiveDate> {
        let passed = self.standing().into_iter().filter(|verdict| {
            verdict.is_full && verdict.outcome == Outcome::Passed && verdict.name != except
        });
        passed.map(|verdict| verdict.day).filter(|day| *day <= until).max()
    }
}
