//! PostgreSQL, directly or through a pooler.

mod begin;
mod catalog;
mod connect;
mod connection;
mod copy;
mod driver;
mod engine;
mod index_advice;
mod indexes;
mod load;
mod locks;
mod lookup;
mod snapshot;
mod standby;
mod subscription;
mod types;

pub use engine::parse;
