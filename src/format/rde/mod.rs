//! Registry data escrow: RFC 8909 and RFC 9022. docs/escrow.md has the decisions.

mod csv;
mod definition;
mod element_writer;
mod extensions;
mod frame;
mod kinds;
mod name;
mod namespaces;
mod notification;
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
#[allow(unused_imports)]
pub use rules::SIGNATURE;
pub use rules::is_standard_namespace;
