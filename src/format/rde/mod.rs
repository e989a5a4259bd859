//! Registry data escrow: the XML model of RFC 8909 and RFC 9022. docs/escrow.md has the decisions.

mod fit;
mod frame;
mod kind;
mod namespaces;
mod parse;
mod parse_zone;
mod pen;
mod read;
mod render;
mod render_zone;
mod report;
mod rules;
mod scope;
mod walk;
mod write;

pub(super) use namespaces::RDE;
pub(super) use read::{Start, read};
pub use report::judge_reply;
pub use write::write;
