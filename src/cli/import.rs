//! `noonday import`

use std::path::PathBuf;

use super::verify::KeyArguments;
use super::{Config, Outcome, Output};
use crate::receive::{Importer, Input};
use crate::store::Overrides;

/// The arguments of `noonday import`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Deposits or sets, or folders of them. Any order gives the same, and oldest first is quickest
    #[arg(required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    keys: KeyArguments,
    /// Load a full deposit or set even though the database has newer data for its TLD
    #[arg(long)]
    allow_older: bool,
    /// Load every object that can be read, cross a missing deposit, and say what may be lost
    #[arg(long)]
    salvage: bool,
    /// The file for the objects that a salvage leaves out [default: left-out.jsonl]
    #[arg(long, value_name = "FILE", requires = "salvage")]
    left_out: Option<PathBuf>,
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

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Outcome {
    let left_out = arguments.left_out.unwrap_or("left-out.jsonl".into());
    let importer = Importer {
        database: config.database()?,
        keys: &arguments.keys.load()?,
        overrides: arguments.overrides.or(Overrides::default()),
        allow_older: arguments.allow_older,
        left_out: arguments.salvage.then_some(&left_out),
    };
    let report = importer.import(&Input::gather(&arguments.files)?)?;
    output.report(&report)?;
    Ok(report.failures)
}
