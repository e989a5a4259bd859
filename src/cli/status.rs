//! `noonday status`

use super::{Config, Outcome, Output};

/// The arguments of `noonday status`.
#[derive(clap::Args)]
pub struct Arguments {
    /// How many days of sets to list
    #[arg(long, value_name = "N", default_value_t = 8)]
    days: u32,
}

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Outcome {
    if !config.has_work() {
        return Err(config.lacks("[[feed]] or [[source]]"));
    }
    let status = config.installation.status(arguments.days)?;
    output.report(&status)?;
    Ok(status.problems())
}
