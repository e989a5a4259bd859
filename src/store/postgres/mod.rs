//! PostgreSQL, directly or through a pooler.

mod catalog;
mod connect;
mod connection;
mod copy;
mod driver;
mod engine;
mod index_advice;
mod indexes;
mod load;
mod lookup;
mod snapshot;
mod standby;
mod types;

pub use engine::parse;
