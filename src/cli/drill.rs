//! `noonday drill`

use std::path::PathBuf;

use super::{Config, Outcome, Output};
use crate::daemon::{DrillKeys, drill_each};
use crate::publish::TldSource;
use crate::support::error::usage;

/// The arguments of `noonday drill`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Only this feed; may be repeated [default: each feed that has an archive]
    #[arg(long, value_name = "NAME")]
    feed: Vec<String>,
    /// A secret key to which the sets are encrypted [default: the feed's archive_key]
    #[arg(long, value_name = "SECRET")]
    key: Option<PathBuf>,
    /// A file whose first line is its passphrase [default: archive_passphrase_file, or else
    /// $NOONDAY_PASSPHRASE]
    #[arg(long, value_name = "FILE")]
    passphrase_file: Option<PathBuf>,
    /// The public keys that have signed the sets [default: the feed's signing key]
    #[arg(long, value_name = "PUBLIC")]
    sender: Option<PathBuf>,
}

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Outcome {
    let Arguments { feed: named, key, passphrase_file, sender } = arguments;
    let mut publisher = config.publisher(&named, TldSource::Ledger)?;
    let without = publisher.feeds.iter().find(|feed| feed.archive.is_none());
    if let Some(feed) = without.filter(|_| !named.is_empty()) {
        return Err(usage(format!("{} has no archive", feed.label())));
    }
    publisher.feeds.retain(|feed| feed.archive.is_some());
    if publisher.feeds.is_empty() {
        return Err(config.lacks("feed with an archive"));
    }
    let report = drill_each(&publisher, &DrillKeys { key, passphrase_file, sender });
    output.report(&report)?;
    Ok(report.failures)
}
