//! `noonday export`

use std::path::PathBuf;

use chrono::{Datelike, NaiveDate};

use super::{Config, Outcome, Output};
use crate::publish::Request;

#[derive(clap::Args)]
pub struct Arguments {
    /// Also issue the data day's full set
    #[arg(long)]
    full: bool,
    /// Also issue the data day's incremental set
    #[arg(long)]
    incremental: bool,
    /// Name the data day: you vouch that the database stands as of its cut-off
    #[arg(long, value_name = "YYYY-MM-DD", value_parser = parse_day)]
    date: Option<NaiveDate>,
    /// Take the day's snapshot again and re-issue its sets
    #[arg(long)]
    redo: bool,
    /// Write a one-off full set of the current data here: not delivered, and no part of the chain
    #[arg(long, value_name = "DIR", requires = "full", conflicts_with_all = ["incremental", "redo"])]
    pub out: Option<PathBuf>,
    /// Leave the one-off set as plain XML
    #[arg(long, requires = "out")]
    plain: bool,
    /// Only this feed; may be repeated
    #[arg(long, value_name = "NAME")]
    feed: Vec<String>,
    /// Seal, and leave delivery to `noonday deliver`
    #[arg(long)]
    no_deliver: bool,
    /// Issue the day even though it deletes more domains than the feed allows
    #[arg(long)]
    confirm_deletions: bool,
}

fn parse_day(text: &str) -> Result<NaiveDate, &'static str> {
    let day = text.parse().ok().filter(|day: &NaiveDate| (1970..=9998).contains(&day.year()));
    day.ok_or("expected a date such as 2026-12-20")
}

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Outcome {
    let Arguments { full, incremental, date, redo, confirm_deletions, .. } = arguments;
    let publisher = config.publisher(&arguments.feed)?;
    let mut report = match &arguments.out {
        Some(out) => publisher.one_off(out, arguments.plain, date)?,
        None => publisher.export(&Request { full, incremental, date, redo, confirm_deletions })?,
    };
    if arguments.out.is_none() && !arguments.no_deliver {
        report = report.and(publisher.deliver());
    }
    output.report(&report)?;
    Ok(report.failures().cloned().collect())
}
