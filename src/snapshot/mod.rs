//! The registry at one instant: taking it into a file, reading a TLD's share of it back as
//! objects, and counting what that holds.

mod census;
mod copy;
mod file;
mod key_set;
mod partition;
mod reference_columns;
mod share;
mod take;

pub use census::{Census, CensusCounter, Count, put_shape};
pub use file::Snapshot;
pub use key_set::KeySet;
pub use partition::Partition;
pub use share::TldShare;
pub use take::{Freshness, SnapshotTiming, take};
