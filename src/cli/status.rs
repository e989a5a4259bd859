//! `noonday status`

use std::fmt;

use anyhow::anyhow;
use serde::Serialize;

use super::{Config, Outcome, Output};
use crate::daemon::Status;
use crate::serve::{ListenerSettings, MonthlyQueries};
use crate::store::Position;
use crate::support::failure::{Failure, Stage};
use crate::support::text::printable;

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
    /// What is doubtful in the database at the top, where that is a copy which no source keeps.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    copies: Vec<Position>,
    queries: MonthlyQueries,
}

impl fmt::Display for StatusReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let copies = self.copies.iter().map(|copy| {
            let mut lines = format!("the copy of .{}, as of {}\n", copy.tld, copy.as_of);
            for doubt in &copy.doubts {
                lines += &format!("  {}\n", printable(&doubt.reason));
            }
            lines + if copy.is_salvaged() { "  SALVAGED\n" } else { "  WRONG\n" }
        });
        let mut parts: Vec<_> = [self.status.to_string()].into_iter().chain(copies).collect();
        parts.retain(|part| !part.is_empty());
        if parts.is_empty() || !self.queries.is_empty() {
            parts.push(self.queries.to_string());
        }
        f.write_str(&parts.join("\n"))
    }
}

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Outcome {
    let copies = doubtful_copies(config);
    let is_serving = config.listeners.iter().any(ListenerSettings::answers_queries);
    if !config.has_work() && !is_serving && copies.is_empty() {
        return Err(config.lacks("[[feed]], [[source]] or [[listener]]"));
    }
    let status = config.installation.status_of(&arguments.feed, arguments.days)?;
    let mut problems = status.problems();
    for Position { tld, doubts, .. } in &copies {
        let first = doubts.first().map(|doubt| anyhow!(doubt.describe(tld)));
        problems.extend(first.map(|error| Failure::general(Stage::Import, &error)));
    }
    let queries =
        MonthlyQueries::read(&config.installation.receiver.state).unwrap_or_else(|error| {
            problems.push(Failure::general(Stage::Command, &error));
            MonthlyQueries::default()
        });
    output.report(&StatusReport { status, copies, queries })?;
    Ok(problems)
}

/// The rest of the status needs no database, so one that cannot be read shows nothing here.
fn doubtful_copies(config: &Config) -> Vec<Position> {
    let mut loaded =
        config.installation.receiver.sources.iter().filter_map(|it| it.database.as_ref());
    let database = config.database.as_ref().filter(|own| !loaded.any(|other| other.is_same(own)));
    let mut copies = database.and_then(|database| Position::all(database).ok()).unwrap_or_default();
    copies.retain(|copy| !copy.doubts.is_empty());
    copies
}
