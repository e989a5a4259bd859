//! Dealing sorted rows into many runs at once, in one file and in bounded memory.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result};

use super::block::{BlockReader, Codec};
use super::run::{BLOCK_BYTES, Merge, Run, RunWriter};
use crate::model::Rows;
use crate::model::cell::put_length;

/// What all buckets together may hold in memory.
const BUFFERED_BYTES: usize = 16 << 20;
const NAME: &str = "a temporary file";

/// Where the pieces of one run lie.
#[derive(Default)]
pub struct Bucket {
    pieces: Vec<Run>,
    pub rows: u64,
}

/// Writes to a file that has no name, and so goes with its process.
pub struct BucketWriter {
    writer: RunWriter<File>,
    open: Vec<(Vec<u8>, Bucket)>,
    block_bytes: usize,
    failure: String,
}

/// Reads what a [`BucketWriter`] has finished, from any number of threads.
pub struct BucketFile(File);

impl BucketWriter {
    pub fn create(folder: &Path, count: usize) -> Result<(Self, BucketFile)> {
        let failure = format!("cannot write {NAME} in {}", folder.display());
        let file = tempfile::tempfile_in(folder).context(failure.clone())?;
        let reader = BucketFile(file.try_clone().context(failure.clone())?);
        let writer = Self {
            writer: RunWriter::new(file, 0),
            open: std::iter::repeat_with(Default::default).take(count).collect(),
            block_bytes: (BUFFERED_BYTES / count.max(1)).clamp(1 << 10, BLOCK_BYTES),
            failure,
        };
        Ok((writer, reader))
    }

    /// The keys of one bucket must not descend.
    #[inline]
    pub fn push(&mut self, bucket: usize, row: &[u8]) -> Result<()> {
        let (rows, own) = &mut self.open[bucket];
        put_length(row.len(), rows);
        rows.extend_from_slice(row);
        own.rows += 1;
        if rows.len() >= self.block_bytes { self.flush(bucket) } else { Ok(()) }
    }

    fn flush(&mut self, bucket: usize) -> Result<()> {
        let (rows, own) = &mut self.open[bucket];
        if !rows.is_empty() {
            own.pieces.push(self.writer.write_run(rows).with_context(|| self.failure.clone())?);
        }
        Ok(())
    }

    /// Ends every bucket's run, and begins new ones.
    pub fn finish(&mut self) -> Result<Vec<Bucket>> {
        for bucket in 0..self.open.len() {
            self.flush(bucket)?;
        }
        Ok(self.open.iter_mut().map(|(_, bucket)| std::mem::take(bucket)).collect())
    }
}

impl BucketFile {
    /// The rows of all the `buckets`, in the order of their keys.
    pub fn rows<'b>(
        &self,
        buckets: impl IntoIterator<Item = &'b Bucket>,
    ) -> Result<Box<dyn Rows + '_>> {
        let blocks = BlockReader::new(&self.0, NAME, Codec::Lz4);
        Ok(Box::new(Merge::of_pieces(
            blocks,
            buckets.into_iter().map(|bucket| &bucket.pieces[..]),
        )?))
    }
}
