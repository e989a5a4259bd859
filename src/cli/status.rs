//! `noonday status`

use std::fmt;

use serde::Serialize;

use super::{Config, Outcome, Output};
use crate::daemon::Status;
use crate::serve::{ListenerSettings, MonthlyQueries};
use crate::support::failure::{Failure, Stage};

/// The arguments of `noonday status`.
#[derive(clap::Args)]
pub struct Arguments {
    /// How many days of sets to list
    #[arg(long, value_name = "N", default_value_t = 8)]
    days: u32,
    /// Only this feed; may be repeated
    #[arg(long, value_name = "NAME")]
    feed: Vec<String>,
}

#[derive(Serialize)]
struct StatusReport {
    #[serde(flatten)]
    status: Status,
    queries: MonthlyQueries,
}

impl fmt::Display for StatusReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.status.to_string() {
            work if work.is_empty() => self.queries.fmt(f),
            work if self.queries.is_empty() => f.write_str(&work),
            work => write!(f, "{work}\n{}", self.queries),
        }
    }
}

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Outcome {
    if !config.has_work() && !config.listeners.iter().any(ListenerSettings::answers_queries) {
        return Err(config.lacks("[[feed]], [[source]] or [[listener]]"));
    }
    let status = config.installation.status_of(&arguments.feed, arguments.days)?;
    let mut problems = status.problems();
    let queries =
        MonthlyQueries::read(&config.installation.receiver.state).unwrap_or_else(|error| {
            problems.push(Failure::general(Stage::Command, &error));
            MonthlyQueries::default()
        });
    output.report(&StatusReport { status, queries })?;
    Ok(problems)
}
