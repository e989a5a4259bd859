//! SQLite, which holds small registries and the ledger.

mod catalog;
mod connection;
mod engine;
mod index_advice;
mod load;
mod lookup;
mod scan;

pub use connection::{OpenMode, SqliteConnection};
pub use engine::parse;
