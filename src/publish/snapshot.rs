//! The snapshot: the registry at one instant, as far as its feeds read it, in a file.
//!
//! The database hands rows over in whatever order is quickest for it. A second thread sorts and
//! compresses them meanwhile, so the transaction lasts no longer than the reading.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use crossbeam_channel::{Receiver, Sender, bounded};

use super::Feed;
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

/// The relations that any of the feeds reads.
pub fn needed<'a>(feeds: impl Iterator<Item = &'a Feed> + Clone) -> Vec<&'static Relation> {
    let is_read = |relation: &&Relation| feeds.clone().any(|feed| feed.format.reads(relation));
    model::relations().iter().copied().filter(is_read).collect()
}

impl Snapshot {
    /// Returns the instant that it shows, and how long its transaction stayed open. A failure that
    /// may pass, such as a standby's recovery conflict, is tried again.
    pub fn take(
        database: &Database,
        relations: &[&'static Relation],
        path: &Path,
    ) -> Result<(Timestamp, Duration)> {
        retry::with_back_off(RETRIES, "the snapshot", || {
            let (dump, started) = (Dump::begin(database, relations)?, Instant::now());
            let taken_at = dump.taken_at;
            let mut writer = ArchiveWriter::create(path, KIND)?;
            let open = std::thread::scope(|scope| {
                let ((full, to_sort), (emptied, empty)) = (bounded(1), bounded(2));
                let sorter = scope.spawn(|| sort(to_sort, emptied, &mut writer));
                let read = read(dump, relations, full, &empty).map(|()| started.elapsed());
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

    pub fn has(&self, relations: &[&Relation]) -> bool {
        relations.iter().all(|relation| self.0.has(relation.name))
    }
}

fn read(
    mut dump: Dump,
    relations: &[&'static Relation],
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
    for relation in relations {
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
        // Read as empty, it would make a set that is wrong and looks right.
        ensure!(
            self.has(&[relation]),
            "the snapshot was taken for another format, and lacks {}. `noonday export --redo` takes a new one",
            relation.name
        );
        Ok(Box::new(self.0.rows(relation.name)?))
    }

    fn count(&self, relation: &Relation) -> u64 {
        self.0.count(relation.name)
    }
}
