//! `noonday deliver`

use super::{Config, Outcome, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// Only this feed; may be repeated
    #[arg(long, value_name = "NAME")]
    feed: Vec<String>,
}

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Outcome {
    let report = config.publisher(&arguments.feed)?.deliver();
    output.report(&report)?;
    Ok(report.failures().cloned().collect())
}
