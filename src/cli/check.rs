//! `noonday check`

use super::{Config, Outcome, Output};
use crate::publish::TldSource;
use crate::support::checks::Checks;
use crate::support::durable::{Access, DurableFile};
use crate::support::text::counted;
use crate::{publish, serve, store};

/// The arguments of `noonday check`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Leave out the dry run, which reads the whole registry as an export does
    #[arg(long)]
    quick: bool,
}

pub fn run(arguments: Arguments, config: &Config, output: &Output) -> Outcome {
    let installation = &config.installation;
    let mut checks = Checks::default();
    // A recipient's database may have no tables yet, and its sources check it.
    if installation.feeds.is_some() || !config.has_work() {
        store::audit(config.database()?, config.lookup.normal_names, &mut checks);
    }
    // A database that has failed would only fail the dry run in the same words.
    let tries_data = !arguments.quick && checks.failures.is_empty();
    if let Some(sections) = &installation.feeds {
        let source = if checks.failures.is_empty() {
            TldSource::LedgerAndDatabase
        } else {
            TldSource::Ledger
        };
        match sections.publisher(&[], source) {
            Ok(publisher) => publish::check(&publisher, tries_data, &mut checks),
            Err(error) => checks.note("feeds", Err(error)),
        }
    }
    installation.receiver.check(&mut checks);
    serve::check(&config.lookup, &config.listeners, &config.served_databases()?, &mut checks);
    if let Some(path) = &installation.metrics_file {
        let probe = DurableFile::create(&path.with_extension("check"), Access::Shared);
        checks.note(
            &format!("metrics_file {}", path.display()),
            probe.map(|_| "its folder can be written".into()),
        );
    }
    output.report(&checks)?;
    // The report has each reason beside its failure. A program that takes JSON has its log as well.
    match checks.failures.iter().map(|failure| failure.class).max() {
        Some(class) if !output.json => {
            Err(class.error(format!("{} failed", counted(checks.failures.len() as u64, "check"))))
        }
        _ => Ok(checks.failures),
    }
}
