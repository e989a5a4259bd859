//! The snapshot: every row of the registry at one instant, in a file.
//!
//! The database hands rows over in whatever order is quickest for it. A second thread sorts and
//! compresses them meanwhile, so the transaction lasts no longer than the reading.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use crossbeam_channel::{Receiver, Sender, bounded};

use crate::model::{self, Dataset, Relation, Rows, Timestamp};
use crate::spool::{Archive, ArchiveWriter, Batch, Kind};
use crate::store::{Database, Dump};
use crate::support::progress::Ticker;
use crate::support::retry;

/// Rows are stored in the order of the model's columns, so a column may only be added at the end
/// of its relation. Any other change needs a new version.
const KIND: Kind = Kind { name: "snapshot", version: 1 };
const RETRIES: u32 = 2;

pub struct Snapshot(Archive);

impl Snapshot {
    /// Returns the instant that it shows, and how long its transaction stayed open. A failure that
    /// may pass, such as a standby's recovery conflict, is tried again.
    pub fn take(database: &Database, path: &Path) -> Result<(Timestamp, Duration)> {
        retry::with_back_off(RETRIES, "the snapshot", || {
            let (dump, started) = (Dump::begin(database)?, Instant::now());
            let taken_at = dump.taken_at;
            let mut writer = ArchiveWriter::create(path, KIND)?;
            let open = std::thread::scope(|scope| {
                let ((full, to_sort), (emptied, empty)) = (bounded(0), bounded(2));
                let sorter = scope.spawn(|| sort(to_sort, emptied, &mut writer));
                let read = read(dump, full, &empty).map(|()| started.elapsed());
                // If the sorter failed, the reader only knows that it went away.
                sorter.join().map_err(|_| anyhow!("the sorting thread panicked"))?.and(read)
            })?;
            writer.commit(path)?;
            Ok((taken_at, open))
        })
    }

    pub fn open(path: &Path) -> Result<Self> {
        Archive::open(path, KIND).map(Self)
    }
}

fn read(
    mut dump: Dump,
    full: Sender<(&'static str, Batch)>,
    empty: &Receiver<Batch>,
) -> Result<()> {
    let mut progress = Ticker::new("snapshot: rows", dump.estimated_rows);
    let mut batch = Batch::default();
    let hand_over = |name, batch: &mut Batch| {
        full.send((name, std::mem::take(batch))).map_err(|_| anyhow!("the sorter has stopped"))?;
        *batch = empty.try_recv().unwrap_or_default();
        Ok(())
    };
    for relation in model::relations() {
        dump.rows(relation, |row| {
            progress.tick();
            if batch.push(row) { hand_over(relation.name, &mut batch) } else { Ok(()) }
        })?;
        hand_over(relation.name, &mut batch)?;
    }
    Ok(())
}

fn sort(
    full: Receiver<(&str, Batch)>,
    emptied: Sender<Batch>,
    writer: &mut ArchiveWriter,
) -> Result<()> {
    for (relation, mut batch) in full {
        batch.drain(|row| writer.push(row))?;
        writer.end_run(relation)?;
        // Only to save allocating: a batch that finds no room is dropped.
        let _ = emptied.try_send(batch);
    }
    Ok(())
}

impl Dataset for Snapshot {
    fn rows(&self, relation: &Relation) -> Result<Box<dyn Rows + '_>> {
        Ok(Box::new(self.0.rows(relation.name)?))
    }

    fn count(&self, relation: &Relation) -> u64 {
        self.0.count(relation.name)
    }
}
