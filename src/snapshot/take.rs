//! Taking a snapshot.
//!
//! The database hands rows over in whatever order is quickest for it, over one connection or over
//! several that see the same state.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::copy::copy;
use super::file::{COLUMNS, KIND};
use crate::model::cell::Cell;
use crate::model::{Relation, Timestamp};
use crate::spool::ArchiveWriter;
use crate::store::{Database, Dump, Lag, LagCause};
use crate::support::error::temporary;
use crate::support::{progress, retry};

const RETRIES: u32 = 2;

/// How current a standby must be.
#[derive(Clone, Copy)]
pub enum Freshness {
    /// It must have all that was committed before this cut-off.
    AsOf(Timestamp),
    /// The same, unless it is a copy that follows no primary, for which the operator vouches.
    Vouched(Timestamp),
    /// Any state will do, so long as its instant is known.
    Any,
}

/// How a snapshot was taken.
pub struct SnapshotTiming {
    /// The instant that it shows.
    pub as_of: Timestamp,
    /// How long its transaction stayed open.
    pub duration: Duration,
}

/// Writes the `relations` to `path`. A failure that may pass, such as a standby's recovery
/// conflict, is tried again.
pub fn take(
    database: &Database,
    relations: &[&'static Relation],
    freshness: Freshness,
    path: &Path,
) -> Result<SnapshotTiming> {
    retry::with_back_off(RETRIES, "the snapshot", || {
        let (dump, started) = (Dump::begin(database, relations)?, Instant::now());
        let as_of = instant_shown(dump.taken_at, dump.lag, freshness)?;
        dump.misspelt.iter().for_each(|name| tracing::warn!("in the database {database}, {name}"));
        let mut writer = ArchiveWriter::create(path, KIND)?;
        for name in dump.column_names() {
            let mut row = Vec::new();
            Cell::from(name.as_str()).put(&mut row);
            writer.push(&row)?;
        }
        writer.end_run(COLUMNS)?;
        let bar = progress::bar("snapshot: rows", dump.estimated_rows);
        let duration = copy(dump.into_readers(database), relations, &mut writer, &bar)? - started;
        writer.commit(path)?;
        Ok(SnapshotTiming { as_of, duration })
    })
}

/// A standby that lags shows the time of its newest commit, and not the present.
fn instant_shown(now: Timestamp, lag: Option<Lag>, freshness: Freshness) -> Result<Timestamp> {
    let Some(Lag { cause, newest_commit: replayed }) = lag else { return Ok(now) };
    let newest = replayed.map_or("an unknown time".to_owned(), |time| time.to_string());
    let state = format!("the database is {cause}, and its newest change is of {newest}");
    let shown = match (freshness, replayed) {
        (Freshness::Vouched(_), _) if cause == LagCause::NotStreaming => replayed.unwrap_or(now),
        (Freshness::AsOf(cutoff) | Freshness::Vouched(cutoff), Some(time)) if time < cutoff => {
            return Err(temporary(format!(
                "{state}, before the cut-off of {cutoff}. Let it catch up, or read the primary"
            )));
        }
        (_, Some(time)) => time,
        (_, None) => {
            return Err(temporary(format!("{state}. Let it catch up, or read the primary")));
        }
    };
    tracing::warn!("{state}");
    Ok(shown.min(now))
}
