//! ICANN's whois provider data: full and incremental sets. docs/formats.md has the decisions.

mod dtd;
mod id;
mod index;
mod objects;
mod read;
mod references;
mod render;
mod status;
mod write;

use chrono::NaiveDate;

pub(super) use read::{read, read_heading};
pub use write::write;

use crate::model::Extent;

/// `wfYYMMDD` or `wiYYMMDD`.
pub fn name(extent: Extent, day: NaiveDate) -> String {
    format!("w{}{}", if extent == Extent::Full { 'f' } else { 'i' }, day.format("%y%m%d"))
}
