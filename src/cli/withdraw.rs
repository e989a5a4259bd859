//! `noonday withdraw`

use std::fmt;

use anyhow::Result;
use chrono::NaiveDate;
use serde::Serialize;

use super::export::parse_day;
use super::{Config, Output};
use crate::publish::{TldSource, Withdrawal};

/// The arguments of `noonday withdraw`.
#[derive(clap::Args)]
pub struct Arguments {
    /// The first day to withdraw. Every later day goes with it
    #[arg(long, value_name = "YYYY-MM-DD", value_parser = parse_day)]
    date: NaiveDate,
    /// Only this feed; may be repeated
    #[arg(long, value_name = "NAME")]
    feed: Vec<String>,
}

#[derive(Serialize)]
struct WithdrawReport {
    feeds: Vec<Withdrawal>,
}

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Result<()> {
    let mut publisher = config.publisher(&arguments.feed, TldSource::Ledger)?;
    output.report(&WithdrawReport { feeds: publisher.withdraw(arguments.date)? })?;
    let state = &publisher.state;
    publisher.feeds.retain(|feed| feed.archive_in(state).is_some_and(|it| !it.is_queue_empty()));
    match publisher.archive().failures().next() {
        Some(failure) => Err(failure.class.error(format!(
            "the days are withdrawn, but {}. The next export or deliver tries it again",
            failure.message
        ))),
        None => Ok(()),
    }
}

impl fmt::Display for WithdrawReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for feed in &self.feeds {
            write!(f, "{feed}")?;
        }
        Ok(())
    }
}
