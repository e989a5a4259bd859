//! `noonday import`

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;

use super::verify::KeyArguments;
use super::{Config, Outcome, Output};
use crate::receive::{Importer, Input, Loaded};
use crate::store::Overrides;
use crate::support::failure::{Failure, Stage};
use crate::support::rules::RuleSet;
use crate::support::text::printable;

/// The arguments of `noonday import`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Deposits or sets, in the order in which to load them. Each is one transaction
    #[arg(required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    keys: KeyArguments,
    /// Load a full deposit or set even though the database has newer data for its TLD
    #[arg(long)]
    allow_older: bool,
    #[command(flatten)]
    overrides: OverrideArguments,
}

/// The flags that let a load past its refusals, for `import` and `receive`.
#[derive(clap::Args)]
pub struct OverrideArguments {
    /// Load a full deposit or set even though it wipes the contacts and hosts that are here
    #[arg(long)]
    confirm_deletions: bool,
    /// Load a deposit even though its header's counts say that objects are missing
    #[arg(long)]
    ignore_counts: bool,
    /// Load a deposit or set even though it is dated more than 48 hours ahead
    #[arg(long)]
    allow_future: bool,
}

impl OverrideArguments {
    /// These, and those of the configuration.
    pub fn or(&self, configured: Overrides) -> Overrides {
        Overrides {
            confirm_deletions: self.confirm_deletions || configured.confirm_deletions,
            ignore_counts: self.ignore_counts || configured.ignore_counts,
            allow_future: self.allow_future || configured.allow_future,
        }
    }
}

#[derive(Serialize)]
struct ImportReport {
    documents: Vec<Loaded>,
}

/// Stops at the first failure, since what comes after it builds on it.
pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Outcome {
    let importer = Importer {
        database: config.database()?,
        keys: &arguments.keys.load()?,
        overrides: arguments.overrides.or(Overrides::default()),
        rules: &RuleSet::default(),
    };
    let mut report = ImportReport { documents: Vec::new() };
    let mut failures = Vec::new();
    for input in Input::gather(&arguments.files)? {
        match importer.import(&input, arguments.allow_older) {
            Ok(loaded) => {
                loaded.document.findings.warn(&loaded.name);
                report.documents.push(loaded);
            }
            Err(error) => {
                let error = error.context(format!("{} was not loaded", input.name()));
                failures.push(Failure::general(Stage::Import, &error));
                break;
            }
        }
    }
    output.report(&report)?;
    Ok(failures)
}

impl fmt::Display for ImportReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for loaded in &self.documents {
            writeln!(f, "{}", printable(&loaded.to_string()))?;
        }
        Ok(())
    }
}
