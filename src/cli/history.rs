//! `noonday history`

use std::fmt;
use std::path::PathBuf;

use anyhow::Result;
use chrono::NaiveDate;
use serde::Serialize;

use super::export::parse_day;
use super::{Config, Outcome, Output};
use crate::model::Timestamp;
use crate::publish::{StateFolder, add_feeds};
use crate::receive::add_sources;
use crate::record::{History, Query, Series};
use crate::support::durable::{self, Access};
use crate::support::error::usage;
use crate::support::text::counted;

/// The arguments of `noonday history`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Only this feed, source or section; may be repeated
    #[arg(long, value_name = "NAME")]
    feed: Vec<String>,
    /// Only this source; may be repeated
    #[arg(long, value_name = "NAME")]
    source: Vec<String>,
    /// The first day to show
    #[arg(long, value_name = "YYYY-MM-DD", value_parser = parse_day)]
    from: Option<NaiveDate>,
    /// The last day to show
    #[arg(long, value_name = "YYYY-MM-DD", value_parser = parse_day)]
    to: Option<NaiveDate>,
    /// Write it as one page, which needs no script and no network
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

#[derive(Serialize)]
struct PageReport {
    file: PathBuf,
    days: usize,
    days_with_trouble: usize,
}

impl fmt::Display for PageReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let days = counted(self.days as u64, "day");
        writeln!(
            f,
            "wrote {}: {days}, {} with trouble",
            self.file.display(),
            self.days_with_trouble
        )
    }
}

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Outcome {
    let Arguments { feed, source, from, to, html } = arguments;
    let first = from.unwrap_or_default();
    let last = to.unwrap_or(NaiveDate::MAX);
    if first > last {
        return Err(usage(format!("--from {first} is after --to {last}")));
    }
    let query = Query { names: feed, sources: source, days: first..=last, now: Timestamp::now() };
    let history = read(config, &query)?;
    match html {
        Some(file) => {
            durable::write(&file, history.page().as_bytes(), Access::Shared)?;
            let days = history.series.iter().map(|series| series.days.len()).sum();
            let days_with_trouble = history.series.iter().map(Series::troubles).sum();
            output.report(&PageReport { file, days, days_with_trouble })?;
        }
        None => output.report(&history)?,
    }
    Ok(history.failures)
}

fn read(config: &Config, query: &Query) -> Result<History> {
    let receiver = &config.installation.receiver;
    let sections = config.installation.feeds.as_ref();
    let sources = receiver.expanded()?;
    let mut history = History::new(query.now);
    add_feeds(&mut history, &StateFolder(receiver.state.clone()), sections, query)?;
    add_sources(&mut history, &receiver.state, &sources, query)?;
    if !history.failures.is_empty() {
        return Ok(history);
    }
    let has = |kinds: &[&str], name: &String| {
        let mut own = history.series.iter().filter(|series| kinds.contains(&series.kind));
        own.any(|series| series.name == *name || series.section.as_ref() == Some(name))
            || sources.iter().any(|source| source.is_named(name))
    };
    let is_section = |name: &String| {
        let mut feeds = sections.into_iter().flat_map(|sections| sections.samples());
        feeds.any(|feed| feed.section.as_ref() == Some(name))
    };
    if let Some(name) =
        query.names.iter().find(|it| !has(&["feed", "source"], it) && !is_section(it))
    {
        return Err(config.lacks(&format!("feed or source {name:?}, and none is on record")));
    }
    if let Some(name) = query.sources.iter().find(|name| !has(&["source"], name)) {
        return Err(config.lacks(&format!("source {name:?}, and none is on record")));
    }
    Ok(history)
}
