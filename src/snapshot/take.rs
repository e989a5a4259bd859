//! Taking a snapshot.
//!
//! The database hands rows over in whatever order is quickest for it, over one connection or over
//! several that see the same state.

use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::copy::copy;
use super::currency::{Currency, Freshness, LONGEST_BEAT};
use super::file::{COLUMNS, COPIES, DOUBT, KIND};
use crate::model::cell::Cell;
use crate::model::{Relation, Timestamp};
use crate::spool::ArchiveWriter;
use crate::store::{Database, Dump};
use crate::support::{progress, retry};

const RETRIES: u32 = 2;
/// The shortest wait for a beat after the cut-off, in seconds.
const LEAST_WAIT: u64 = 10;

/// How a snapshot was taken.
pub struct SnapshotTiming {
    /// The instant that it shows.
    pub as_of: Timestamp,
    /// How long its transaction stayed open.
    pub duration: Duration,
    pub currency: Currency,
}

/// Writes the `relations` to `path`. A failure that may pass, such as a standby's recovery
/// conflict, is tried again.
pub fn take(
    database: &Database,
    relations: &[&'static Relation],
    freshness: Freshness,
    path: &Path,
) -> Result<SnapshotTiming> {
    let cutoff = freshness.cutoff();
    // All of the tries share one wait.
    let mut seconds_left = seconds_to_wait(cutoff, Timestamp::now());
    retry::with_back_off(RETRIES, "the snapshot", || {
        let dump = begin(database, relations, freshness, &mut seconds_left)?;
        let started = Instant::now();
        let mut currency = Currency::of(&dump);
        currency.require(freshness)?;
        if let Some(lag) = currency.lag() {
            tracing::warn!("{lag}");
        }
        for name in &dump.misspelt {
            tracing::warn!("in the database {database}, {name}");
        }

        let mut writer = ArchiveWriter::create(path, KIND)?;
        write_stream(&mut writer, COLUMNS, dump.column_names())?;
        if !dump.copies.is_empty() {
            write_stream(&mut writer, COPIES, [serde_json::to_string(&dump.copies)?])?;
        }
        let bar = progress::bar("snapshot: rows", dump.estimated_rows);
        let readers = dump.into_readers(database);
        let copied = copy(readers, relations, currency.changes_count_until(), &mut writer, &bar)?;
        currency.newest_change = copied.newest_change;
        if let Some(doubt) = currency.doubt(cutoff) {
            write_stream(&mut writer, DOUBT, [doubt])?;
        }
        writer.commit(path)?;
        let duration = copied.ended - started;
        Ok(SnapshotTiming { as_of: currency.instant(cutoff), duration, currency })
    })
}

/// Just after the cut-off, the next beat may not have been written yet. Later, it can only be on
/// its way.
fn seconds_to_wait(cutoff: Timestamp, now: Timestamp) -> u64 {
    let passed = (now.utc() - cutoff.utc()).to_std().unwrap_or(LONGEST_BEAT);
    LONGEST_BEAT.saturating_sub(passed).as_secs().max(LEAST_WAIT)
}

/// Begins anew each second while a beat is awaited, since a snapshot never sees a later one.
fn begin(
    database: &Database,
    relations: &[&Relation],
    freshness: Freshness,
    seconds_left: &mut u64,
) -> Result<Dump> {
    let mut has_said_so = false;
    loop {
        let dump = Dump::begin(database, relations)?;
        if *seconds_left == 0 || !Currency::of(&dump).awaits_beat(freshness) {
            return Ok(dump);
        }
        drop(dump);
        if !has_said_so {
            tracing::warn!("waiting up to {seconds_left} s for a beat in replica_heartbeat");
            has_said_so = true;
        }
        thread::sleep(Duration::from_secs(1));
        *seconds_left -= 1;
    }
}

/// Adds a stream with a row for each of the `texts`, which are in order.
fn write_stream(
    writer: &mut ArchiveWriter,
    stream: &str,
    texts: impl IntoIterator<Item = String>,
) -> Result<()> {
    for text in texts {
        let mut row = Vec::new();
        Cell::from(text.as_str()).put(&mut row);
        writer.push(&row)?;
    }
    writer.end_run(stream)
}
