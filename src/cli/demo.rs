//! `noonday demo`

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use chrono::Days;
use serde::Serialize;

use super::{Config, Output, init};
use crate::model::{DomainName, SetHeader, SetType, Timestamp};
use crate::publish::{self, ExportRequest, TldSource};
use crate::receive::{Input, Keys, Verifier, VerifyReport, Withdrawn};
use crate::sample::Sample;
use crate::seal;
use crate::seal::{Algorithms, KeyKind};
use crate::store::{Database, Load};
use crate::support::error::usage;
use crate::support::failure::Failure;
use crate::support::progress::ProgressCounter;
use crate::support::text::counted;

/// For the listeners of `demo.toml`.
const QUERIES: &str = "  noonday serve

and, while that runs, open http://127.0.0.1:8043/ or ask:

  whois --no-recursion -h 127.0.0.1 -p 4343 noonday.example
  whois --no-recursion -h 127.0.0.1 -p 4344 bücher.example        # the .nz dialect
  whois --no-recursion -h 127.0.0.1 -p 4345 'is midnight.example' # SIDN's
  curl http://127.0.0.1:8043/rdap/domain/noonday.example
  curl http://127.0.0.1:8043/domain/noonday.example
  curl 'http://127.0.0.1:8043/whois?domain=noonday.example&format=xml'
";

/// The arguments of `noonday demo`.
#[derive(clap::Args)]
pub struct Arguments {
    /// The folder of the new installation
    #[arg(default_value = "noonday-demo")]
    dir: PathBuf,
    /// How many domains the invented registry has
    #[arg(long, value_name = "N", default_value_t = 2000, value_parser = clap::value_parser!(u64).range(..=100_000_000))]
    domains: u64,
    /// An empty PostgreSQL database to use in place of SQLite
    #[arg(long, value_name = "URL")]
    database: Option<String>,
}

#[derive(Serialize)]
struct Demo {
    dir: PathBuf,
    domains: u64,
    days: Vec<publish::PublishReport>,
    verified: VerifyReport,
}

pub fn run(Arguments { dir, domains, database }: Arguments, output: &Output) -> Result<()> {
    let tld = DomainName::parse("example").context("the demo's TLD is no name")?;
    let installed = init::install(
        &dir,
        &tld,
        database.as_deref(),
        init::DEFAULT_FORMAT,
        include_str!("demo.toml"),
    )?;
    let recipient = seal::generate(
        &dir.join("keys/recipient"),
        "Recipient of the demo",
        KeyKind::Curve25519,
        None,
    )?;
    let publisher = Config::load(&installed.config)?.publisher(&[], TldSource::Ledger)?;
    let feed = publisher.feeds.first().context("the demo has no feed")?;
    let calendar = feed.calendar;
    let today = calendar.data_day(Timestamp::now());
    let yesterday = today - Days::new(1);
    let sample = Sample { tld, domains, as_of: calendar.cutoff_of(yesterday) };
    let mut days = Vec::new();
    for (day, set_type) in [(yesterday, SetType::Full), (today, SetType::Differential)] {
        invent(&publisher.database, &sample, &feed.header(set_type, day, calendar.cutoff_of(day)))?;
        let request = ExportRequest { date: Some(day), ..ExportRequest::default() };
        let report = publisher.export_and_deliver(&request)?;
        refuse(report.failures())?;
        days.push(report);
    }
    let keys = Keys::load(
        Some(&recipient.secret),
        None,
        Some(&installed.public_key),
        Algorithms::Current,
    )?;
    let rules = &Default::default();
    let verifier =
        Verifier { keys: &keys, rules, is_exhaustive: true, agent: None, findings: None };
    let verified = verifier.verify(&Input::gather(&[dir.join("outbox")], Withdrawn::Read)?)?;
    refuse(verified.failures.iter())?;
    output.report(&Demo { dir, domains, days, verified })
}

fn invent(database: &Database, sample: &Sample, header: &SetHeader) -> Result<()> {
    let mut load = Load::begin(database)?;
    if header.is_full() && !load.is_empty()? {
        return Err(usage(format!(
            "the database {database} is not empty, and the demo would replace its data"
        )));
    }
    // A contact for each domain, and a host for each twenty.
    let mut progress =
        ProgressCounter::new("inventing", header.is_full().then_some(sample.domains * 41 / 20));
    load.fill(|take| {
        let sink = &mut |change: crate::model::Change| {
            progress.tick();
            take(change)
        };
        if header.is_full() { sample.first_day(sink) } else { sample.next_day(sink) }
    })?;
    load.commit_invented(header)
}

fn refuse<'a>(mut failures: impl Iterator<Item = &'a Failure>) -> Result<()> {
    match failures.next() {
        Some(failure) => bail!("{failure}"),
        None => Ok(()),
    }
}

/// A path as one word of a shell command.
fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    if text.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c)) {
        text
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

impl fmt::Display for Demo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let domains = counted(self.domains, "domain");
        writeln!(
            f,
            "Invented a registry of {domains} in {}, and published two days:\n",
            self.dir.display()
        )?;
        for day in &self.days {
            write!(f, "{day}")?;
        }
        writeln!(f, "\nVerified them as the recipient would:\n\n{}", self.verified)?;
        writeln!(f, "Try next:\n")?;
        let program = std::env::current_exe().ok();
        if std::env::var_os("CARGO").is_some()
            && let Some(folder) = program.as_deref().and_then(Path::parent)
        {
            writeln!(f, "  export PATH={}:$PATH", quoted(folder))?;
        }
        writeln!(f, "  cd {}", quoted(&self.dir))?;
        writeln!(f, "  noonday status")?;
        writeln!(f, "  noonday export --full --out plain --plain    # the XML, to read")?;
        writeln!(
            f,
            "  noonday verify outbox --key keys/recipient.sec.asc --sender keys/operator.pub.asc"
        )?;
        f.write_str(QUERIES)
    }
}
