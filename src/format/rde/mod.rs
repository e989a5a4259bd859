//! Registry data escrow: the XML model of RFC 8909 and RFC 9022.

mod namespaces;
mod parse;
mod parse_zone;
mod read;

pub(super) use namespaces::RDE;
pub(super) use read::{Start, read};
