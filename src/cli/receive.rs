//! `noonday receive`

use super::import::OverrideArguments;
use super::{Config, Outcome, Output};
use crate::support::error::usage;
use crate::support::failure::{Failure, Stage};

/// The arguments of `noonday receive`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Only this source; may be repeated
    #[arg(long, value_name = "NAME")]
    source: Vec<String>,
    /// Give a DVFN for this deposit, which waits for a person; may be repeated
    #[arg(long, value_name = "DEPOSIT")]
    reject: Vec<String>,
    #[command(flatten)]
    overrides: OverrideArguments,
}

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Outcome {
    let mut receiver = config.receiver(&arguments.source)?;
    for source in &mut receiver.sources {
        source.overrides = arguments.overrides.or(source.overrides);
        source.rejected.clone_from(&arguments.reject);
    }
    let mut report = receiver.receive();
    receiver.archive(&mut report);
    output.report(&report)?;
    config.installation.raise_alerts(report.alerts());
    let mut failures: Vec<_> = report.failures().cloned().collect();
    for name in arguments.reject.iter().filter(|name| !report.has_rejected(name)) {
        let error =
            usage(format!("no deposit named {name:?} waits for a verdict, so none was rejected"));
        failures.push(Failure::general(Stage::Receive, &error));
    }
    Ok(failures)
}
