//! What the ledger records, as types.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use chrono::{NaiveDate, TimeDelta};
use serde::{Deserialize, Serialize};

use crate::format::Counts;
use crate::model::Timestamp;
use crate::publish::state::StateFolder;
use crate::seal::SetFile;
use crate::support::failure::Stage;

/// A snapshot taken more than this after its cut-off is reported as late.
const GRACE: TimeDelta = TimeDelta::minutes(5);

/// A feed's data day, from one snapshot. Without sets, the feed still owes that day.
#[derive(Clone, Debug)]
pub struct Edition {
    pub id: i64,
    /// The feed's format and TLD, as they were when it was recorded.
    pub format: String,
    pub tld: String,
    pub day: NaiveDate,
    pub revision: u32,
    pub snapshot: SnapshotRecord,
    /// The instant that its sets carry.
    pub as_of: Timestamp,
    /// What was asked for beyond the schedule.
    pub wants: SetKinds,
    /// Whether the guard has let it pass, or a person has.
    pub has_passed: bool,
    /// The losses for which it is held, if it is.
    pub held: Vec<Loss>,
    /// Stands for all that the guard went by when it held it.
    pub held_under: String,
    /// Whether its recipient is known to have nothing before it.
    pub starts_chain: bool,
    pub sets: Vec<DataSet>,
}

impl Edition {
    /// One that the ledger does not have yet.
    pub fn new(
        day: NaiveDate,
        snapshot: SnapshotRecord,
        as_of: Timestamp,
        wants: SetKinds,
    ) -> Self {
        Self {
            id: 0,
            format: String::new(),
            tld: String::new(),
            day,
            revision: 0,
            snapshot,
            as_of,
            wants,
            has_passed: false,
            held: Vec::new(),
            held_under: String::new(),
            starts_chain: false,
            sets: Vec::new(),
        }
    }

    /// Where its sealed files lie.
    pub fn folder(&self, state: &StateFolder, feed: &str) -> PathBuf {
        state.edition(feed, self.day, self.revision)
    }

    /// How long after the cut-off its data stands, if that counts as late.
    pub fn lateness(&self) -> Option<TimeDelta> {
        Some(self.as_of.utc() - self.snapshot.cutoff.utc()).filter(|late| *late > GRACE)
    }
}

/// A snapshot, as the ledger knows it.
#[derive(Clone, Copy, Debug)]
pub struct SnapshotRecord {
    pub id: i64,
    pub cutoff: Timestamp,
    /// The instant that it shows.
    pub taken_at: Timestamp,
    pub milliseconds: i64,
}

/// A set whose files are all on the disk, and how far it has come since.
#[derive(Clone, Debug, Default)]
pub struct DataSet {
    pub id: i64,
    pub is_full: bool,
    pub name: String,
    /// Names the fingerprints of the content that it leaves a recipient with.
    pub content: String,
    pub counts: Counts,
    /// In the order of delivery.
    pub files: Vec<SetFile>,
    pub xml_bytes: u64,
    pub findings: u64,
    /// How often it breaks each rule that its recipient checks.
    pub breaches: BTreeMap<String, u64>,
    pub sealed_at: Timestamp,
    /// None where a ledger of version 1 did not record it.
    pub party: Option<Party>,
    /// Whether any of its files may be at the destination.
    pub delivery_begun: bool,
    pub files_delivered: usize,
    pub delivered_at: Option<Timestamp>,
    /// What is to be sent once it is delivered.
    pub report: Option<PendingReport>,
    /// The same as a file beside the others. None where a ledger before version 3 did not record it.
    pub report_file: Option<SetFile>,
    pub reported_at: Option<Timestamp>,
    pub withdrawn_at: Option<Timestamp>,
}

/// Whom a set is for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Party {
    /// The destination that has its chain.
    pub destination: String,
    /// The fingerprint of the primary key that has signed it, where that was recorded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signer: Option<String>,
    /// The fingerprints of the primary keys that open it.
    pub keys: BTreeSet<String>,
    /// That of the registry's own key, which opens it too and is no recipient's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub archive_key: Option<String>,
    /// The version of noonday that sealed it. None before 0.5.0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub release: Option<String>,
}

impl Party {
    /// The fingerprints of all keys that open its sets.
    pub fn all_keys(&self) -> BTreeSet<String> {
        self.keys.iter().chain(&self.archive_key).cloned().collect()
    }

    /// Whether it has a key for what was written for the `other`, or needs none.
    pub fn can_open_sets_of(&self, other: &Party) -> bool {
        other.keys.is_empty() || !self.keys.is_disjoint(&other.keys)
    }
}

/// Something that a feed's last sets had, and that a snapshot lacks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Loss {
    /// A relation, or `relation.column`.
    pub subject: String,
    pub before: u64,
    pub after: u64,
    pub description: String,
}

/// A report on a deposit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PendingReport {
    pub id: String,
    pub xml: String,
}

/// A set together with its edition.
#[derive(Clone, Copy)]
pub struct Issued<'a> {
    pub edition: &'a Edition,
    pub set: &'a DataSet,
}

/// Which of a day's two sets are meant.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SetKinds {
    pub full: bool,
    pub incremental: bool,
}

impl SetKinds {
    pub const FULL: SetKinds = SetKinds { full: true, incremental: false };

    pub fn or(self, other: SetKinds) -> SetKinds {
        SetKinds {
            full: self.full || other.full,
            incremental: self.incremental || other.incremental,
        }
    }

    pub fn without(self, other: SetKinds) -> SetKinds {
        SetKinds {
            full: self.full && !other.full,
            incremental: self.incremental && !other.incremental,
        }
    }

    pub fn any(self) -> bool {
        self.full || self.incremental
    }

    pub fn of<'a>(sets: impl IntoIterator<Item = &'a DataSet>) -> SetKinds {
        let kind = |set: &DataSet| SetKinds { full: set.is_full, incremental: !set.is_full };
        sets.into_iter().map(kind).fold(SetKinds::default(), SetKinds::or)
    }
}

/// The latest failure of a stage that has not succeeded since.
#[derive(Serialize)]
pub struct OpenFailure {
    pub stage: Stage,
    pub failed_at: Timestamp,
    pub message: String,
}
