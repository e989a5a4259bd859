//! PostgreSQL.

mod connection;
mod copy;
mod engine;
mod indexes;
mod load;
mod lookup;
mod snapshot;
mod standby;
mod types;

pub use engine::parse;
