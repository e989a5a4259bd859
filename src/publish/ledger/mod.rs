//! The ledger: an SQLite file in the state folder, which records each step once it is done.

mod checkpoint;
#[cfg(test)]
mod checkpoint_tests;
mod checksum;
mod file;
mod history;
mod read;
mod records;
mod row;
#[cfg(test)]
mod tests;
mod verdicts;
mod write;

pub use file::Ledger;
pub use history::FeedHistory;
pub use records::{
    DataSet, Edition, Issued, Loss, OpenFailure, Party, PendingReport, SetKinds, SnapshotRecord,
};
pub use verdicts::{DayVerdict, Pause, VerdictStatus, Verdicts};
