//! Registry data escrow: the XML model of RFC 8909 and RFC 9022. docs/escrow.md has the decisions.

mod definition;
mod element_writer;
mod frame;
mod kinds;
mod name;
mod namespaces;
mod notification;
mod objects;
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
