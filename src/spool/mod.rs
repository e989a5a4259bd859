//! Rows on disk in the order of their keys, so that no table is ever held in memory.
//!
//! A *run* is a sorted sequence of rows in blocks. A block is its length as four little-endian
//! bytes, then one Zstandard frame with a checksum, which holds rows, each after its LEB128
//! length. Rows that arrive unsorted become several runs, which are merged as they are read.

mod archive;
mod buckets;
mod run;
mod sorter;

pub use archive::{Archive, ArchiveWriter, Kind};
pub use buckets::{Bucket, BucketFile, BucketWriter};
pub use sorter::{Batch, Sorter};
