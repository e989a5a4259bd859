//! Registry data escrow: RFC 8909 and RFC 9022. docs/escrow.md has the decisions.

pub mod agent;
mod csv;
mod definition;
mod element_writer;
mod extensions;
mod frame;
mod kinds;
mod name;
mod namespaces;
mod object_reader;
mod objects;
mod outline;
mod output;
mod parse;
mod parse_zone;
mod read;
mod render;
mod render_zone;
mod repair;
mod report;
mod rules;
mod schema;
mod used_keys;
mod walk;
mod write;

pub use definition::{Escrow, Rde};
pub use rules::is_standard_namespace;
