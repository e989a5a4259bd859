//! Rows on disk in the order of their keys, so that no table is ever held in memory.
//!
//! A *run* is a sorted sequence of rows in compressed [blocks](block). Each row follows its LEB128
//! length. Rows that arrive unsorted become several runs, which are merged as they are read.

mod archive;
mod block;
mod buckets;
mod run;
mod sorter;

pub use archive::{Archive, ArchiveWriter, Kind, RunBuffer};
pub use buckets::{Bucket, BucketFile, BucketWriter};
pub use sorter::{BATCH_BYTES, Batch, Sorter};
