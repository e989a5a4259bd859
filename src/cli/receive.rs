//! `noonday receive`

use super::{Config, Outcome, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// Only this source; may be repeated
    #[arg(long, value_name = "NAME")]
    source: Vec<String>,
}

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Outcome {
    let report = config.receiver(&arguments.source)?.receive();
    output.report(&report)?;
    Ok(report.failures().cloned().collect())
}
