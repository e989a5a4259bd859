//! `noonday import`

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use chrono::NaiveDate;

use super::export::parse_day;
use super::place::PlaceArguments;
use super::verify::KeyArguments;
use super::{Config, Outcome, Output};
use crate::receive::{ImportReport, Importer, Input, Withdrawn};
use crate::store::Overrides;
use crate::support::error::usage;
use crate::support::failure::{Failure, Stage};

/// The arguments of `noonday import`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Deposits or sets, folders of them, or the URL of one folder. Any order gives the same, and
    /// oldest first is quickest
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Restore this day, such as 2026-12-20, from the sets in one folder [default for a URL: the latest]
    #[arg(long, value_name = "DAY", value_parser = parse_day)]
    as_of: Option<NaiveDate>,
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
    #[command(flatten)]
    place: PlaceArguments,
}

/// The flags that let a load past its refusals, for `import` and `receive`.
#[derive(clap::Args)]
pub struct OverrideArguments {
    /// Load a full deposit or set even though it wipes the contacts and hosts that are here, or
    /// for an agent, even though most domains are gone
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
    let left_out = arguments.left_out.clone().unwrap_or("left-out.jsonl".into());
    let importer = Importer {
        database: config.database()?,
        keys: &arguments.keys.load()?,
        overrides: arguments.overrides.or(Overrides::default()),
        allow_older: arguments.allow_older,
        left_out: arguments.salvage.then_some(&left_out),
    };
    let has_url = arguments.files.iter().any(|file| file.to_string_lossy().contains("://"));
    let report = if has_url || arguments.as_of.is_some() || arguments.place.are_given() {
        restore(&importer, &arguments)?
    } else {
        importer.import(&Input::gather(&arguments.files, Withdrawn::LeaveOut)?)?
    };
    output.report(&report)?;
    Ok(report.failures)
}

/// Each TLD is restored on its own, so one that cannot be does not stop the others.
fn restore(importer: &Importer, arguments: &Arguments) -> Result<ImportReport> {
    let Arguments { files, as_of, place, salvage, .. } = arguments;
    let [folder] = &files[..] else {
        bail!(usage("a day is restored from one folder or URL, and several were given"));
    };
    place.open(&folder.to_string_lossy(), |repository| {
        let tlds = repository.tlds(place.tld.as_ref())?;
        let several = "the folder has several TLDs, and a salvage takes one. Name it with --tld";
        ensure!(!salvage || tlds.len() == 1, usage(several));
        let mut report = ImportReport::default();
        for tld in &tlds {
            match importer.restore(repository, tld.as_ref(), *as_of) {
                Ok(restored) => report.extend(restored),
                Err(error) => report.failures.push(Failure::general(Stage::Import, &error)),
            }
        }
        Ok(report)
    })
}
