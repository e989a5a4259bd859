//! The registry at one instant: taking it into a file, reading a TLD's share of it back as
//! objects, and counting what that holds.

mod census;
mod changes;
mod copy;
mod currency;
mod file;
mod key_set;
mod omissions;
mod partition;
mod reference_columns;
mod share;
mod take;
mod unused;

pub use census::{Census, CensusCounter, Count, put_shape};
pub use currency::{Currency, Freshness, LONGEST_BEAT};
pub use file::Snapshot;
pub use key_set::KeySet;
pub use partition::Partition;
pub use reference_columns::ReferenceColumns;
pub use share::{ShareOptions, TldShare};
pub use take::{SnapshotTiming, take};
pub use unused::{count_unused, has_other_tlds, listed_zones};
