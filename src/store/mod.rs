//! The registry database, on SQLite or PostgreSQL.
//!
//! The two engines differ in [`Connection`] and in how they move rows in bulk. Every other
//! statement is written once, most of them from the model's declaration of the contract.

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
mod position;
mod scan;

pub use audit::audit;
pub use connection::Connection;
pub use database::{Database, Intent};
pub use dump::Dump;
pub use load::Load;
pub use migrate::{Migrations, migrate};
pub use position::Position;
