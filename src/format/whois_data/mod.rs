//! ICANN's whois provider data: full and incremental sets. docs/whois-data.md has the decisions.

mod collect;
mod contacts;
mod definition;
mod dtd;
mod id;
mod index;
mod links;
mod name;
mod objects;
mod prepare;
mod read;
mod references;
mod render;
mod status;
mod trial;
mod write;

pub use definition::WhoisData;
