//! `noonday export`

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Context, Result};
use chrono::{Datelike, NaiveDate};

use super::{Config, Outcome, Output};
use crate::model::Timestamp;
use crate::publish::{ExportRequest, Feed, TldSource};
use crate::support::error::usage;

/// The arguments of `noonday export`.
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
    /// Issue a day that is held, with the losses that were reported for it
    #[arg(long)]
    confirm_deletions: bool,
}

pub fn parse_day(text: &str) -> Result<NaiveDate, &'static str> {
    let day = text.parse().ok().filter(|day: &NaiveDate| (1970..=9998).contains(&day.year()));
    day.ok_or("expected a date such as 2026-12-20")
}

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Outcome {
    let Arguments { full, incremental, date, redo, confirm_deletions, .. } = arguments;
    let publisher = config.publisher(&arguments.feed, TldSource::LedgerAndDatabase)?;
    if let (Some(day), None) = (date, &arguments.out) {
        confirm_future_day(day, &publisher.feeds)?;
    }
    let request = &ExportRequest { full, incremental, date, redo, confirm_deletions };
    let report = match &arguments.out {
        Some(out) => publisher.one_off(out, arguments.plain, date)?,
        None if arguments.no_deliver => publisher.export(request, &|_| ())?,
        None => publisher.export_and_deliver(request)?,
    };
    let printed = output.report(&report);
    config.installation.raise_alerts(report.alerts());
    printed?;
    Ok(report.failures().cloned().collect())
}

/// Asks a person at a terminal. Elsewhere the export goes on, with a warning.
fn confirm_future_day(day: NaiveDate, feeds: &[Feed]) -> Result<()> {
    let today = feeds.iter().map(|feed| feed.calendar.data_day(Timestamp::now())).min();
    let Some(today) = today.filter(|today| day > *today) else { return Ok(()) };
    if !io::stdin().is_terminal() || !io::stderr().is_terminal() {
        return Ok(());
    }
    eprint!(
        "{day} is in the future: the data day is {today}. No earlier day can follow it.\n\
         Issue it all the same? [y/N] "
    );
    let mut answer = String::new();
    io::stdin().read_line(&mut answer).context("cannot read the answer")?;
    match answer.trim().to_ascii_lowercase().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(usage(format!("{day} was not issued"))),
    }
}
