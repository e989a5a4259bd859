//! Which instant a snapshot shows, and whether that will do for a cut-off.
//!
//! A primary shows the present. Any other server shows the latest instant that it can prove: by
//! the operator's heartbeat, by the newest commit that it has replayed, or by the data itself.

use std::time::Duration;

use anyhow::Result;
use chrono::TimeDelta;

use crate::model::{Relation, Timestamp};
use crate::store::{Database, Dump, Evidence, Heartbeat, LoadedTld, Replica};
use crate::support::error::temporary;

/// How far ahead of ours the primary's clock may be. A beat that is further ahead would go on
/// passing for a new one after the last had come.
const CLOCK_TOLERANCE: TimeDelta = TimeDelta::minutes(1);
/// How long before a cut-off the last beat may be, in a copy that was made at that cut-off.
const VOUCHED_GAP: TimeDelta = TimeDelta::minutes(5);
/// The time between two beats that an export at the very cut-off waits out.
pub const LONGEST_BEAT: Duration = Duration::from_mins(1);

/// How current a snapshot must be, with the cut-off that it is for.
#[derive(Clone, Copy)]
pub enum Freshness {
    /// It must have all that was committed before the cut-off.
    AsOf(Timestamp),
    /// The operator vouches that it has, which counts unless the database shows otherwise.
    Vouched(Timestamp),
    /// Any state will do, so long as its instant is known.
    Any(Timestamp),
}

impl Freshness {
    /// The cut-off that the snapshot is for.
    pub fn cutoff(self) -> Timestamp {
        let (Self::AsOf(cutoff) | Self::Vouched(cutoff) | Self::Any(cutoff)) = self;
        cutoff
    }
}

/// All that is known of how current one snapshot is.
#[derive(Clone)]
pub struct Currency {
    /// Our clock when the snapshot was fixed. Nothing proves a later instant.
    now: Timestamp,
    evidence: Evidence,
    /// The TLDs that stand as of their last documents, whatever the evidence.
    pub copies: Vec<LoadedTld>,
    /// The latest creation, update or transfer in its rows, once they have been read.
    pub(super) newest_change: Option<Timestamp>,
}

impl Currency {
    pub(super) fn of(dump: &Dump) -> Self {
        Self {
            now: dump.fixed_at,
            evidence: dump.evidence.clone(),
            copies: dump.copies.clone(),
            newest_change: None,
        }
    }

    /// That of a snapshot of the `relations`, without reading their rows.
    pub fn read(database: &Database, relations: &[&Relation]) -> Result<Self> {
        Dump::begin(database, relations).map(|dump| Self::of(&dump))
    }

    /// Whether the times in the rows have a part in the instant, and if so up to which.
    pub(super) fn changes_count_until(&self) -> Option<Timestamp> {
        (!matches!(self.evidence, Evidence::Primary)).then_some(self.now)
    }

    /// Whether the next beat may make a snapshot current enough where this one is not.
    pub fn awaits_beat(&self, freshness: Freshness) -> bool {
        let Evidence::Heartbeat(heartbeat) = &self.evidence else { return false };
        let is_sound = self.newest_beat(heartbeat).is_ok();
        is_sound && !matches!(freshness, Freshness::Any(_)) && self.require(freshness).is_err()
    }

    /// Refuses a snapshot that is not current enough. It does so for now, since replicas catch up.
    pub fn require(&self, freshness: Freshness) -> Result<()> {
        match &self.evidence {
            Evidence::Primary => Ok(()),
            Evidence::Heartbeat(heartbeat) => self.require_beat(heartbeat, freshness),
            Evidence::Replica(replica) => require_commit(replica, freshness),
        }
    }

    fn require_beat(&self, heartbeat: &Heartbeat, freshness: Freshness) -> Result<()> {
        let Some(beat) = self.newest_beat(heartbeat)? else {
            return Err(temporary(
                "replica_heartbeat has no beat. Have the primary write the time into it",
            ));
        };
        let is_enough = match freshness {
            Freshness::AsOf(cutoff) => beat >= cutoff,
            Freshness::Vouched(cutoff) => beat.utc() + VOUCHED_GAP >= cutoff.min(self.now).utc(),
            Freshness::Any(_) => true,
        };
        if is_enough {
            return Ok(());
        }
        Err(temporary(format!(
            "{}. Let the replica catch up, and see that the primary still writes the time there, \
             in UTC",
            early_beat(beat, freshness.cutoff())
        )))
    }

    /// One false value discredits the others, which the same clock wrote.
    fn newest_beat(&self, heartbeat: &Heartbeat) -> Result<Option<Timestamp>> {
        let fault = match (&heartbeat.unreadable, heartbeat.newest) {
            (Some(value), _) => format!("{value:?}, which is no time"),
            (None, Some(beat)) if beat.utc() > self.now.utc() + CLOCK_TOLERANCE => {
                format!("{beat}, which is in the future")
            }
            (None, beat) => return Ok(beat.map(|beat| beat.min(self.now))),
        };
        Err(temporary(format!(
            "replica_heartbeat proves nothing, since it holds {fault}. Check the clocks, and have \
             the primary write the present time there, in UTC"
        )))
    }

    /// The latest instant up to which the snapshot is known to have every commit.
    fn proven(&self) -> Option<Timestamp> {
        let shown = match &self.evidence {
            Evidence::Primary => Some(self.now),
            Evidence::Heartbeat(heartbeat) => heartbeat.newest,
            Evidence::Replica(replica) => replica.newest_commit,
        };
        shown.max(self.newest_change).map(|instant| instant.min(self.now))
    }

    /// The instant that the snapshot's sets carry. A replica with no known lag and no commit since
    /// the `cutoff` is taken for that of an idle primary, and [`doubt`](Self::doubt) says so.
    pub fn instant(&self, cutoff: Timestamp) -> Timestamp {
        let seems_current = matches!(self.evidence, Evidence::Replica(Replica { lag: None, .. }));
        match self.proven() {
            Some(proven) if proven >= cutoff || !seems_current => proven,
            _ => self.now,
        }
    }

    /// Why the snapshot may lack what was committed before the `cutoff`, unless it is known not to.
    pub fn doubt(&self, cutoff: Timestamp) -> Option<String> {
        match &self.evidence {
            Evidence::Primary => None,
            Evidence::Heartbeat(heartbeat) => {
                let beat = heartbeat.newest.filter(|beat| *beat < cutoff)?;
                Some(early_beat(beat, cutoff))
            }
            Evidence::Replica(_) if self.proven() >= Some(cutoff) => None,
            Evidence::Replica(_) => Some(format!(
                "the database is a replica that has shown no commit since the cut-off of {cutoff}, \
                 so its currency is unproven. To prove it, add the relation replica_heartbeat and \
                 have the primary update it"
            )),
        }
    }

    /// What the server says of its own lag, if it knows of one.
    pub fn lag(&self) -> Option<String> {
        match &self.evidence {
            Evidence::Replica(replica) => describe_lag(replica),
            Evidence::Primary | Evidence::Heartbeat(_) => None,
        }
    }

    /// The instant that the snapshot proves, in words. None for a primary, which needs no proof.
    pub fn proof(&self) -> Option<String> {
        let witness = match &self.evidence {
            Evidence::Primary => return None,
            Evidence::Heartbeat(_) => "by its heartbeat, the database",
            Evidence::Replica(_) => "the replica",
        };
        Some(format!("{witness} has all that was committed up to {}", self.proven()?))
    }
}

fn early_beat(beat: Timestamp, cutoff: Timestamp) -> String {
    format!("the newest beat in replica_heartbeat is of {beat}, before the cut-off of {cutoff}")
}

fn describe_lag(replica: &Replica) -> Option<String> {
    let newest =
        replica.newest_commit.map_or("an unknown time".to_owned(), |time| time.to_string());
    Some(format!("the database is {}, and its newest change is of {newest}", replica.lag?))
}

fn require_commit(replica: &Replica, freshness: Freshness) -> Result<()> {
    let (Some(lag), Some(state)) = (replica.lag, describe_lag(replica)) else { return Ok(()) };
    let refusal = match (freshness, replica.newest_commit) {
        (Freshness::Vouched(_), _) if lag.is_detached() => return Ok(()),
        (Freshness::AsOf(cutoff) | Freshness::Vouched(cutoff), Some(commit)) if commit < cutoff => {
            format!("{state}, before the cut-off of {cutoff}")
        }
        (_, Some(_)) => return Ok(()),
        (_, None) => state,
    };
    Err(temporary(format!("{refusal}. Let it catch up, or read the primary")))
}
