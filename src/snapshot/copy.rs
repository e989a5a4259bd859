//! From the database's rows to a snapshot's sorted runs.
//!
//! Each connection takes one relation after another. Beside it, a thread sorts and compresses what
//! it has read, so that its transaction lasts no longer than the reading.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, Builder};
use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use crossbeam_channel::{Receiver, Sender, bounded};
use indicatif::ProgressBar;

use super::changes::ChangeFinder;
use crate::model::{Relation, Timestamp};
use crate::spool::{ArchiveWriter, BATCH_BYTES, Batch, RunBuffer};
use crate::store::DumpReader;
use crate::support::jobs;

/// For the batches of all connections together. Each has two.
const ALL_BYTES: usize = 96 << 20;
/// A relation's first batches are small, so that sorting starts early. Later ones grow, since a
/// merge holds a block of every run.
const FIRST_BYTES: usize = 4 << 20;

/// What the connections of one snapshot share.
struct Copier<'a> {
    relations: Vec<&'static Relation>,
    next: AtomicUsize,
    /// One connection's failure stops the others.
    has_failed: AtomicBool,
    batch_bytes: usize,
    changes_until: Option<Timestamp>,
    writer: Mutex<&'a mut ArchiveWriter>,
    bar: &'a ProgressBar,
}

/// The error of a thread that stops only because another has failed.
#[derive(Debug, thiserror::Error)]
#[error("another thread has failed")]
struct Stopped;

/// What the reading has found out, besides the rows.
pub struct Copied {
    /// When the last transaction ended.
    pub ended: Instant,
    pub newest_change: Option<Timestamp>,
}

/// Writes the `relations`. With `changes_until`, it looks for the newest change up to that instant.
pub fn copy(
    readers: Vec<DumpReader>,
    relations: &[&'static Relation],
    changes_until: Option<Timestamp>,
    writer: &mut ArchiveWriter,
    bar: &ProgressBar,
) -> Result<Copied> {
    let mut relations = relations.to_vec();
    let count = readers.len();
    if count > 1 {
        // The widest take longest, and would leave the other connections idle at the end.
        relations.sort_by_key(|relation| Reverse(relation.columns.len()));
    }
    let copier = Copier {
        relations,
        next: AtomicUsize::new(0),
        has_failed: AtomicBool::new(false),
        batch_bytes: (ALL_BYTES / 2 / count).min(BATCH_BYTES),
        changes_until,
        writer: Mutex::new(writer),
        bar,
    };
    let mut outcomes = jobs::map(readers, count, |(), reader| {
        copier.run(reader).inspect_err(|_| copier.has_failed.store(true, Relaxed))
    });
    outcomes.sort_by_key(|outcome| outcome.as_ref().is_err_and(|error| error.is::<Stopped>()));
    let parts = outcomes.into_iter().collect::<Result<Vec<_>>>()?;
    Ok(Copied {
        ended: parts.iter().map(|part| part.ended).max().unwrap_or_else(Instant::now),
        newest_change: parts.iter().filter_map(|part| part.newest_change).max(),
    })
}

impl Copier<'_> {
    fn run(&self, reader: DumpReader) -> Result<Copied> {
        thread::scope(|scope| {
            let (full, to_sort) = bounded(1);
            let (emptied, empty) = bounded(2);
            let _ = emptied.send(Batch::with_room(self.batch_bytes));
            let sorter = Builder::new().name("sorter".into());
            let sorter = sorter.spawn_scoped(scope, || self.sort(to_sort, emptied))?;
            let read = self.read(reader, full, &empty);
            // If the sorter failed, the reader only knows that it went away.
            sorter.join().map_err(|_| anyhow!("the sorting thread panicked"))?.and(read)
        })
    }

    fn read(
        &self,
        mut reader: DumpReader,
        full: Sender<(&'static str, Batch)>,
        empty: &Receiver<Batch>,
    ) -> Result<Copied> {
        let mut newest_change = None;
        let mut batch = Batch::with_room(self.batch_bytes);
        let mut rows = 0;
        let hand_over = |name, batch: &mut Batch, rows: &mut u64| {
            ensure!(!self.has_failed.load(Relaxed), Stopped);
            self.bar.inc(std::mem::take(rows));
            full.send((name, std::mem::take(batch))).map_err(|_| Stopped)?;
            *batch = empty.recv().map_err(|_| Stopped)?;
            Ok(())
        };
        while let Some(relation) = self.relations.get(self.next.fetch_add(1, Relaxed)) {
            let mut limit = FIRST_BYTES.min(self.batch_bytes);
            let mut changes = ChangeFinder::new(relation, self.changes_until);
            reader.rows(relation, |row| {
                changes.add(row);
                rows += 1;
                if batch.push(row) < limit {
                    return Ok(());
                }
                limit = (limit + limit / 8).min(self.batch_bytes);
                hand_over(relation.name, &mut batch, &mut rows)
            })?;
            hand_over(relation.name, &mut batch, &mut rows)?;
            newest_change = newest_change.max(changes.newest);
        }
        reader.finish()?;
        Ok(Copied { ended: Instant::now(), newest_change })
    }

    fn sort(&self, full: Receiver<(&str, Batch)>, emptied: Sender<Batch>) -> Result<()> {
        let mut run = RunBuffer::new();
        for (relation, mut batch) in full {
            batch.drain(|row| run.push(row))?;
            let _ = emptied.send(batch);
            self.writer
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .add_run(relation, &mut run)?;
        }
        Ok(())
    }
}
