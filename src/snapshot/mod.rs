//! The registry at one instant: taking it into a file, reading it back, and counting what it holds.

mod census;
mod file;
mod take;

pub use census::{Census, CensusCounter, Count};
pub use file::Snapshot;
pub use take::{Capture, Currency, take};
