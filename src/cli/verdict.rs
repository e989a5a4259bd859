//! `noonday verdict`

use anyhow::Result;
use chrono::NaiveDate;

use super::export::parse_day;
use super::{Config, Output};
use crate::format::escrow::Outcome;
use crate::publish::{Publisher, TldSource, enter_verdict};
use crate::support::failure::Stage;

/// The arguments of `noonday verdict`.
#[derive(clap::Args)]
pub struct Arguments {
    /// What the agent has said of the day's latest deposit
    #[arg(ignore_case = true)]
    verdict: Word,
    /// The feed. It may be left out where there is only one
    #[arg(long, value_name = "NAME")]
    feed: Option<String>,
    /// The deposit's data day
    #[arg(long, value_name = "YYYY-MM-DD", value_parser = parse_day)]
    date: NaiveDate,
    /// The agent's reason. It is kept for good, so leave personal data out
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Word {
    /// The deposit is sound (DVPN)
    #[value(alias = "dvpn")]
    Passed,
    /// It is not (DVFN)
    #[value(alias = "dvfn")]
    Failed,
    /// None has come (DRFN)
    #[value(alias = "drfn")]
    Missing,
}

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Result<()> {
    let outcome = match arguments.verdict {
        Word::Passed => Outcome::Passed,
        Word::Failed => Outcome::Failed,
        Word::Missing => Outcome::NotReceived,
    };
    let Publisher { state, feeds, .. } =
        config.publisher(arguments.feed.as_slice(), TldSource::Ledger)?;
    let report = enter_verdict(&state, &feeds, arguments.date, outcome, arguments.reason)?;
    let printed = output.report(&report);
    config.installation.raise_alerts(report.alerts());
    config.installation.report_outcome(Stage::Verdict, &Ok(Vec::new()));
    printed
}
