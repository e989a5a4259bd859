//! The names of sets: `wfYYMMDD` and `wiYYMMDD`.

use anyhow::{Context, Result, ensure};
use chrono::{Datelike, Days, NaiveDate, NaiveTime};

use crate::model::SetHeader;

/// The time of day, in UTC, as of which the specification wants a set.
pub const CUTOFF: NaiveTime = NaiveTime::from_hms_opt(12, 0, 0).unwrap();

pub fn name(full: bool, day: NaiveDate) -> String {
    format!("w{}{}", if full { 'f' } else { 'i' }, day.format("%y%m%d"))
}

/// Whether a name is a full set's, and its day, in the century that is nearest to `near`.
pub fn parse_name(name: &str, near: NaiveDate) -> Option<(bool, NaiveDate)> {
    let day = NaiveDate::parse_from_str(name.get(2..)?, "%y%m%d").ok()?;
    let centuries = (near.year() - day.year() + 50).div_euclid(100);
    Some((name.starts_with("wf"), day.with_year(day.year() + 100 * centuries)?))
}

/// The name of the set with which a file's name begins.
pub fn set_of(file: &str) -> Option<&str> {
    let set = file.get(..8)?;
    let date = set.strip_prefix("wf").or(set.strip_prefix("wi"))?;
    date.bytes().all(|byte| byte.is_ascii_digit()).then_some(set)
}

/// Refuses a set that is not what its name says. It also takes the set's day from its name.
pub fn check(name: &str, header: &mut SetHeader) -> Result<()> {
    let (named_full, named_day) = parse_name(name, header.day).context("its name has no date")?;
    ensure!(
        named_full == header.is_full(),
        "its name and its type disagree: it is {} set",
        if named_full { "an incremental" } else { "a full" }
    );
    // A snapshot that is late falls on the date after its data day. Our own sets say which that is.
    let days: &[NaiveDate] = &[named_day, named_day + Days::new(1)];
    let late = header.id.is_empty() && header.as_of.utc() < days[1].and_time(CUTOFF).and_utc();
    ensure!(
        days.contains(&header.as_of.utc().date_naive()) && (header.day == named_day || late),
        "its name and its date disagree: it is the set of {}, as of {}",
        header.day,
        header.as_of
    );
    header.day = named_day;
    Ok(())
}
