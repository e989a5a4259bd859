//! The registry database, on SQLite or PostgreSQL.
//!
//! The two engines differ in [`Connection`] and in how they move rows in bulk. Other statements are
//! shared, and branch where the planners differ. Most come from the model's declaration.

mod audit;
mod bulk;
mod catalog;
mod connection;
mod database;
mod dump;
mod indexes;
mod load;
pub mod lookup;
mod merge;
mod migrate;
mod misnamed;
mod position;
mod scan;
mod standby;
mod table;

pub use audit::audit;
pub use connection::Connection;
pub use database::{Database, Intent};
pub use dump::Dump;
pub use load::Load;
pub use merge::{Overrides, TotalsMismatch};
pub use migrate::{Migrations, migrate};
pub use position::Position;
pub use standby::Lag;
pub use table::Table;
