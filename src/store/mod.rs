//! The registry database.
//!
//! Each engine is a folder behind the traits of [`engine`], and a line in [`database`]. Nothing
//! outside that folder asks which engine it has. The shared statements come from the model's
//! declaration.

mod audit;
mod catalog;
mod connection;
mod database;
mod doubt;
mod driver;
mod dump;
mod elsewhere;
mod engine;
mod heartbeat;
mod load;
mod loaded_tld;
pub mod lookup;
pub mod migrations;
mod misspelt;
mod mysql;
mod normal_key;
mod postgres;
mod query;
mod replica;
mod schema;
mod sqlite;
mod table;
mod zones;

pub use audit::audit;
pub use connection::{BlockingConnection, WriteConnection, end_writing};
pub use database::Database;
pub use doubt::Doubt;
pub use dump::{Dump, DumpReader, Evidence};
pub use engine::DatabaseOptions;
pub use heartbeat::Heartbeat;
pub use load::{Load, Overrides, Position, TotalsMismatch, migrate};
pub use loaded_tld::LoadedTld;
pub use replica::Replica;
pub use sqlite::{OpenMode, SqliteConnection};
pub use table::MemoryDataset;
pub use zones::zones;
