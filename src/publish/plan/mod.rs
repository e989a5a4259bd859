//! The first step: which day each feed is at, what that day is owed, and which snapshot it gets.

mod chain;
mod confirmation;
mod day;
mod editions;
#[cfg(test)]
mod tests;

pub use chain::{Chain, ChainBreak, scheduled};
pub use confirmation::Confirmation;
pub use day::{ExportRequest, Plan};
pub use editions::SnapshotSource;
