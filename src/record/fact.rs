//! What the journal records. Nothing here may hold personal data: no value from the registry, no
//! handle of a contact, and no text of a finding that may quote one.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::discriminant;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::format::escrow::Outcome;
use crate::model::{DomainName, Timestamp};
use crate::seal::SetFile;

/// A fact about one TLD's data day, and when it came about.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub tld: DomainName,
    pub day: NaiveDate,
    /// In whole seconds.
    pub at: Timestamp,
    #[serde(flatten)]
    pub fact: Fact,
}

/// What can happen to a day. A `set` is a set's name. Where a day has had several of that name, a
/// fact is about the latest one before it that has its `revision`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "fact", rename_all = "snake_case")]
pub enum Fact {
    Sealed(SetRecord),
    Received(SetRecord),
    /// A source offered a set that was not fetched, since a later one made it needless.
    Skipped {
        set: String,
    },
    /// A set that was received has gone into the copy.
    Loaded {
        set: String,
    },
    Delivered {
        set: String,
        revision: u32,
        destination: Option<String>,
    },
    /// A person has had a set sent once more.
    DeliveredAgain {
        set: String,
        revision: u32,
    },
    /// Data has gone missing, and the day waits for a person.
    Held {
        losses: Vec<Loss>,
    },
    /// A person has said that the losses are right.
    Confirmed {
        by: String,
        losses: Vec<Loss>,
    },
    /// A person has failed a deposit that waited for one.
    Rejected {
        set: String,
        by: String,
    },
    /// A set has left the chain. Without a `set`, a day was taken back before it had one.
    Withdrawn {
        set: Option<String>,
        revision: u32,
        by: Option<String>,
    },
    /// ICANN has answered the report on a deposit, or an agent's notification.
    Reported {
        set: String,
        reply: Reply,
    },
    Verdict(Verdict),
    /// ICANN had no verdict on a deposit two days after its delivery. That is trouble until one comes.
    VerdictOverdue {
        set: String,
    },
    /// `stored_as` is the set's name in the archive, which differs where its own was taken.
    Archived {
        set: String,
        revision: u32,
        archive: String,
        stored_as: String,
        /// That of one of its files, which tells the issues of one name apart.
        #[serde(default)]
        sha256: Option<String>,
    },
    /// `archive_keep` has removed a set that was [archived](Self::Archived) under this name.
    RemovedFromArchive {
        archive: String,
        stored_as: String,
    },
    /// The day is the one that was restored. A difference gives counts, and names no object.
    Drill {
        sets: Vec<String>,
        outcome: DrillOutcome,
        differences: Vec<String>,
    },
}

/// A set as it was sealed or received. What is None was not recorded, or could not be read.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SetRecord {
    pub name: String,
    /// `full`, `differential`, `incremental` or `thin`.
    pub kind: String,
    pub revision: u32,
    /// The instant that its data shows.
    pub as_of: Option<Timestamp>,
    /// How long after the cut-off its snapshot was taken, if that counts as late.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub snapshot_late_seconds: Option<i64>,
    pub files: Vec<SetFile>,
    /// The fingerprints of primary keys. Both are empty for a set that is not sealed.
    pub signers: Option<BTreeSet<String>>,
    pub recipients: Option<BTreeSet<String>>,
    /// What it holds and what it deletes, by the kind of object.
    pub objects: BTreeMap<String, u64>,
    pub deleted: BTreeMap<String, u64>,
    /// How many domains the registry has in all.
    pub domains: Option<u64>,
    pub findings: u64,
    /// Whether it came, and could not be read to its end.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub unreadable: bool,
}

/// How much of something the registry had, and has now.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Loss {
    /// A relation, or `relation.column`.
    pub subject: String,
    pub before: u64,
    pub after: u64,
}

/// What ICANN's interface has said of a report or a notification.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum Reply {
    Accepted,
    Refused { reason: String },
}

/// What an escrow agent has said of a day.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    /// The deposit's name, where there is one and it is known.
    pub set: Option<String>,
    pub status: Outcome,
    /// Codes and the names of rules. An agent's own words may quote a value.
    pub reasons: Vec<String>,
    pub origin: Origin,
    /// Who has entered it by hand.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub by: Option<String>,
}

/// How a verdict came to be known.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    Icann,
    ByHand,
    /// This noonday is the agent.
    Own,
}

/// How a trial restore from the archive has ended.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DrillOutcome {
    Passed,
    Failed,
}

/// Who is at the keyboard, as far as the operating system says.
pub fn operating_user() -> String {
    let user = whoami::username()
        .unwrap_or_else(|_| format!("user {}", rustix::process::geteuid().as_raw()));
    match std::env::var("SUDO_USER") {
        Ok(person) if !person.is_empty() && person != user => format!("{person} (as {user})"),
        _ => user,
    }
}

impl Event {
    pub fn new(tld: &DomainName, day: NaiveDate, at: Timestamp, fact: Fact) -> Self {
        Self { tld: tld.clone(), day, at: at.whole_seconds(), fact }
    }

    /// Whether the `earlier` events, in the order in which they were added, say this already.
    pub fn is_among(&self, earlier: &[Event]) -> bool {
        let mut own = earlier.iter().rev().filter(|it| it.day == self.day && it.tld == self.tld);
        match &self.fact {
            // Each of these counts, however like the one before it is.
            Fact::Drill { .. } | Fact::DeliveredAgain { .. } => own.any(|other| other == self),
            // A verdict may change, and change back.
            Fact::Verdict(verdict) => {
                let last = own.clone().find_map(|other| match &other.fact {
                    Fact::Verdict(it) if it.set == verdict.set && it.origin == verdict.origin => {
                        Some(it)
                    }
                    _ => None,
                });
                last == Some(verdict) || own.any(|other| other == self)
            }
            Fact::Sealed(set) | Fact::Received(set) => {
                let mut sets = own.filter_map(|other| other.fact.set_record());
                let last = sets.find(|it| it.name == set.name && it.revision == set.revision);
                last.is_some_and(|last| last.says_all_of(set))
            }
            Fact::Withdrawn { set: Some(_), .. } => {
                let mut since = own.take_while(|other| !self.fact.may_be_about(&other.fact));
                since.any(|other| {
                    matches!(other.fact, Fact::Withdrawn { .. })
                        && other.fact.set() == self.fact.set()
                })
            }
            Fact::Held { .. } | Fact::Confirmed { .. } | Fact::Withdrawn { set: None, .. } => {
                let turns = own.map(|other| &other.fact).filter(|fact| fact.is_a_turn());
                let is_alike = |fact: &&Fact| discriminant(*fact) == discriminant(&self.fact);
                turns.take_while(is_alike).any(|fact| *fact == self.fact)
            }
            Fact::Skipped { set } => own.any(|other| {
                other.fact == self.fact || other.fact.set_record().is_some_and(|it| it.name == *set)
            }),
            // Each notification on a deposit has its own reply.
            Fact::Reported { reply: Reply::Accepted, .. } => own.any(|other| other == self),
            fact => {
                own.take_while(|other| !fact.may_be_about(&other.fact)).any(|it| it.fact == *fact)
            }
        }
    }
}

impl Reply {
    /// Keeps only the start of a `rejection`, with its code. ICANN's words may quote what was sent.
    pub fn refused(rejection: &str) -> Self {
        Self::Refused { reason: rejection.split(": ").next().unwrap_or_default().to_owned() }
    }
}

impl SetRecord {
    /// Whether the `other` is of the same files, and adds nothing but details.
    fn says_all_of(&self, other: &Self) -> bool {
        let is_same = |own: &SetFile, file: &SetFile| {
            own.name == file.name
                && own.bytes == file.bytes
                && (own.sha256 == file.sha256 || file.sha256.is_none())
        };
        (other.unreadable || !self.unreadable)
            && other.files.iter().all(|file| self.files.iter().any(|own| is_same(own, file)))
    }

    pub fn bytes(&self) -> u64 {
        self.files.iter().fold(0, |sum, file| sum.saturating_add(file.bytes))
    }
}

impl Fact {
    /// The set that has been sealed or received, if that is the fact.
    pub fn set_record(&self) -> Option<&SetRecord> {
        match self {
            Self::Sealed(set) | Self::Received(set) => Some(set),
            _ => None,
        }
    }

    /// Whether it begins or ends a hold.
    pub fn is_a_turn(&self) -> bool {
        matches!(
            self,
            Self::Sealed(_)
                | Self::Received(_)
                | Self::Loaded { .. }
                | Self::Held { .. }
                | Self::Confirmed { .. }
                | Self::Rejected { .. }
                | Self::Withdrawn { .. }
        )
    }

    /// The name of the set that this is a later fact about, and its revision if that is said.
    fn set(&self) -> Option<(&str, Option<u32>)> {
        match self {
            Self::Delivered { set, revision, .. }
            | Self::DeliveredAgain { set, revision }
            | Self::Archived { set, revision, .. }
            | Self::Withdrawn { set: Some(set), revision, .. } => Some((set, Some(*revision))),
            Self::Loaded { set }
            | Self::VerdictOverdue { set }
            | Self::Rejected { set, .. }
            | Self::Reported { set, .. } => Some((set, None)),
            _ => None,
        }
    }

    /// Whether this has the name of a set, and its revision or its bytes.
    pub fn names(&self, record: &SetRecord) -> bool {
        if let Self::Archived { set, sha256: sha256 @ Some(_), .. } = self
            && record.files.iter().any(|file| file.sha256.is_some())
        {
            return *set == record.name && record.files.iter().any(|file| file.sha256 == *sha256);
        }
        self.set().is_some_and(|(name, revision)| {
            name == record.name && revision.is_none_or(|revision| revision == record.revision)
        })
    }

    fn may_be_about(&self, other: &Fact) -> bool {
        other.set_record().is_some_and(|record| self.names(record))
    }
}
