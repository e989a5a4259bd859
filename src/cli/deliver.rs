//! `noonday deliver`

use super::{Config, Outcome, Output};
use crate::publish::TldSource;

/// The arguments of `noonday deliver`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Only this feed; may be repeated
    #[arg(long, value_name = "NAME")]
    feed: Vec<String>,
    /// Send this delivered set once more, for a recipient who has lost it
    #[arg(long, value_name = "SET")]
    again: Option<String>,
}

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Outcome {
    let publisher = config.publisher(&arguments.feed, TldSource::Ledger)?;
    let report = match &arguments.again {
        Some(set) => publisher.deliver_again(set)?,
        None => publisher.deliver().and(publisher.archive()),
    };
    let printed = output.report(&report);
    config.installation.raise_alerts(report.alerts());
    printed?;
    Ok(report.failures().cloned().collect())
}
