//! ICANN's whois provider data: full and incremental sets. docs/whois-data.md has the decisions.

mod contacts;
mod dtd;
mod id;
mod index;
mod objects;
mod read;
mod references;
mod render;
mod status;
mod write;

use chrono::{Datelike, NaiveDate, NaiveTime};

pub(super) use read::{read, read_heading};
pub use write::{RELATIONS, write};

/// The time of day, in UTC, as of which the specification wants a set.
pub const CUTOFF: NaiveTime = NaiveTime::from_hms_opt(12, 0, 0).unwrap();

/// `wfYYMMDD` or `wiYYMMDD`.
pub fn name(full: bool, day: NaiveDate) -> String {
    format!("w{}{}", if full { 'f' } else { 'i' }, day.format("%y%m%d"))
}

/// Whether a name is a full set's, and its day, in the century that is nearest to `near`.
pub fn parse_name(name: &str, near: NaiveDate) -> Option<(bool, NaiveDate)> {
    let day = NaiveDate::parse_from_str(name.get(2..)?, "%y%m%d").ok()?;
    let centuries = (near.year() - day.year() + 50).div_euclid(100);
    Some((name.starts_with("wf"), day.with_year(day.year() + 100 * centuries)?))
}
