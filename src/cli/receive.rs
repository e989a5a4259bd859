//! `noonday receive`

use super::import::OverrideArguments;
use super::{Config, Outcome, Output};

/// The arguments of `noonday receive`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Only this source; may be repeated
    #[arg(long, value_name = "NAME")]
    source: Vec<String>,
    #[command(flatten)]
    overrides: OverrideArguments,
}

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Outcome {
    let mut receiver = config.receiver(&arguments.source)?;
    for source in &mut receiver.sources {
        source.overrides = arguments.overrides.or(source.overrides);
    }
    let report = receiver.receive();
    output.report(&report)?;
    Ok(report.failures().cloned().collect())
}
