//! The ledger: an SQLite file in the state folder, which records each step once it is done.

mod file;
mod history;
mod read;
mod records;
#[cfg(test)]
mod tests;
mod write;

pub use file::Ledger;
pub use history::History;
pub use records::{DataSet, Edition, Issued, Kinds, Loss, Notice, Party, Standing, Taken};
