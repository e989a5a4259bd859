//! MariaDB and MySQL, which are only read.

mod catalog;
mod connection;
mod definition;
mod engine;
mod index_advice;
mod keys;
mod lookup;
mod replica;
mod search;
mod searched;
mod select;
mod snapshot;
mod storage;
mod types;
mod url;

pub use engine::parse;
