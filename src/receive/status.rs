//! How current each source's data is, and a dry run of all that receiving needs.

use std::collections::BTreeSet;
use std::fmt;

use anyhow::Result;
use bytesize::ByteSize;
use chrono::NaiveDate;
use serde::Serialize;

use super::chain::{FutureLimit, describe_position};
use super::receiver::Receiver;
use super::remote_set::RemoteSet;
use super::source::{RegistrySource, SourceState, missed_days};
use super::verdict::Record;
use super::verdict_status::VerdictStatus;
use crate::format::escrow::INTERFACE_PATH;
use crate::model::{DomainName, Timestamp};
use crate::record::after_missing;
use crate::seal::Expiry;
use crate::store::{Load, Position};
use crate::support::checks::Checks;
use crate::support::durable;
use crate::support::metrics::Metrics;
use crate::support::text::{counted, printable};
use crate::transport::{Login, LoginTests};

/// How current and how sound the copy from one source is.
#[derive(Serialize)]
pub struct SourceStatus {
    pub source: String,
    location: String,
    loaded: Vec<Position>,
    /// What should have arrived by now, in words.
    pub overdue: Vec<String>,
    /// Why the copy is known not to be what the registry has, in words.
    pub wrong: Vec<String>,
    /// Those of the last days for which nothing has come.
    missed: Vec<NaiveDate>,
    looked_at: Option<Timestamp>,
    failure: Option<String>,
    keys: Vec<Expiry>,
    /// For an escrow agent, by TLD.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub verdicts: Vec<VerdictStatus>,
}

fn expiries(source: &RegistrySource) -> Vec<Expiry> {
    Expiry::of_signing(&source.sender)
        .into_iter()
        .chain(Expiry::of_encryption(&source.key))
        .collect()
}

impl Receiver {
    /// With the verdicts of the last `days` days.
    pub fn status(&self, days: u32) -> Result<Vec<SourceStatus>> {
        self.expanded()?.iter().map(|source| SourceStatus::read(source, days)).collect()
    }

    pub fn check(&self, checks: &mut Checks) {
        let sources = self.expanded().unwrap_or_else(|error| {
            checks.note("sources", Err(error));
            Vec::new()
        });
        let mut logins = LoginTests::default();
        for source in &sources {
            let label = source.label();
            if !source.is_for_all_tlds() {
                check_credentials(source, &mut logins, checks);
            }
            if let Some(database) = &source.database {
                let writable = Load::begin(database).map(|_| "it can be written".into());
                checks.note(&format!("{label}, database {database}"), writable);
            }
            checks.note(
                &format!("{label}, location {}", source.location),
                self.check_location(source),
            );
            if let Some(archive) = &source.archive {
                let subject = format!("{label}, archive {}", archive.settings.endpoint);
                checks.note(&subject, archive.check(&mut Default::default()));
            }
        }
    }

    fn check_location(&self, source: &RegistrySource) -> Result<String> {
        let listing = source.location.connect()?.list()?;
        let remote_sets =
            RemoteSet::among(&listing.iter().map(|entry| entry.name.clone()).collect::<Vec<_>>());
        let size = |remote: &RemoteSet| remote.entries_in(&listing).map(|entry| entry.bytes).sum();
        let largest = remote_sets.iter().map(size).max().unwrap_or(0);
        let free = durable::free_space(&self.state)?;
        let found = format!(
            "it offers {}; the largest has {}, and {} is free for fetching",
            counted(remote_sets.len() as u64, "set"),
            ByteSize(largest),
            ByteSize(free)
        );
        anyhow::ensure!(free > largest, "{found}. Free some space in {}", self.state.display());
        Ok(found)
    }
}

fn check_credentials(source: &RegistrySource, logins: &mut LoginTests, checks: &mut Checks) {
    let label = source.label();
    let keys = source.keys().map(|_| "they can decrypt and verify".into());
    checks.note(&format!("{label}, keys"), keys);
    for warning in expiries(source).iter().filter_map(Expiry::warning) {
        checks.warn(&label, warning);
    }
    let known = SourceState::read(&source.folder()).unwrap_or_default().tlds;
    for tld in source.tld.iter().chain(known.values()).collect::<BTreeSet<_>>() {
        if let Some(reporting) = source.reporting(tld).transpose() {
            let subject = format!("{label}, notifications on .{tld}");
            let pause = source.report_pause();
            match reporting.and_then(|it| logins.test(&it, INTERFACE_PATH, tld, &pause)) {
                Ok(Login::Accepted(found)) => checks.note(&subject, Ok(found)),
                Ok(Login::Untested(why)) => checks.warn(&subject, why),
                Err(error) => checks.note(&subject, Err(error)),
            }
        }
    }
}

/// Where the source's TLDs stand in its database, or in its own copies.
fn positions(source: &RegistrySource, state: &SourceState) -> Result<Vec<Position>> {
    let mut positions = Vec::new();
    if let Some(database) = &source.database {
        positions = Position::all(database)?;
    } else {
        for chain in state.tlds.keys() {
            positions.extend(Position::all(&source.copy(DomainName::parse(chain).as_ref())?)?);
        }
    }
    positions.retain(|copy| state.tlds.values().chain(&source.tld).any(|tld| *tld == copy.tld));
    Ok(positions)
}

impl SourceStatus {
    fn read(source: &RegistrySource, days: u32) -> Result<Self> {
        let state = SourceState::read(&source.folder())?;
        let (loaded, mut overdue) = match positions(source, &state) {
            Ok(positions) => (positions, Vec::new()),
            Err(error) => (Vec::new(), vec![format!("{error:#}")]),
        };
        let mut wrong = Vec::new();
        let now = Timestamp::now().utc();
        for copy @ Position { tld, as_of, .. } in &loaded {
            if (now - as_of.utc()).to_std().is_ok_and(|age| age > source.overdue_after) {
                overdue.push(format!("the data of .{tld} is as of {as_of}"));
            }
            if FutureLimit::new(source.overrides).excludes(*as_of) {
                wrong.push(format!(
                    "the data of .{tld} is dated {as_of}, in the future. The next full set mends that"
                ));
            }
            wrong.extend(copy.describe_doubts());
        }
        if loaded.is_empty() && overdue.is_empty() {
            overdue.push("nothing has been loaded yet".to_owned());
        }
        let mut verdicts = Vec::new();
        for (name, chain) in state.chains {
            wrong.extend(chain.wrong);
            if let Some(tld) = DomainName::parse(&name).filter(|_| source.agent.is_some()) {
                let record = Record::read(&source.record_file(&tld))?;
                verdicts.push(VerdictStatus::new(tld, &record, chain.unjudged, days));
            }
        }
        Ok(Self {
            source: source.name.clone(),
            location: source.location.to_string(),
            loaded,
            overdue,
            wrong,
            missed: missed_days(source, days),
            looked_at: state.looked_at,
            failure: state.failure,
            keys: expiries(source),
            verdicts,
        })
    }

    pub fn measure(&self, metrics: &mut Metrics) {
        let source = ("source", self.source.as_str());
        metrics.add(
            "source_overdue",
            "1 if the data is older than overdue_after.",
            &[source],
            u8::from(!self.overdue.is_empty()),
        );
        metrics.add(
            "source_wrong",
            "1 if the copy is known to differ from the registry.",
            &[source],
            u8::from(!self.wrong.is_empty()),
        );
        metrics.add(
            "source_failing",
            "1 if the last look failed or is waiting.",
            &[source],
            u8::from(self.failure.is_some()),
        );
        for verdicts in &self.verdicts {
            verdicts.measure(source, metrics);
        }
        for last in &self.loaded {
            metrics.add(
                "source_data_timestamp_seconds",
                "The instant that the data shows.",
                &[source, ("tld", &last.tld)],
                last.as_of.seconds(),
            );
        }
        for Expiry { file, expires } in &self.keys {
            metrics.add(
                "source_key_expiry_timestamp_seconds",
                "When a key expires.",
                &[source, ("key", &file.to_string_lossy())],
                expires.timestamp(),
            );
        }
    }
}

impl fmt::Display for SourceStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "source \"{}\", from {}", self.source, self.location)?;
        for last in &self.loaded {
            writeln!(
                f,
                "  .{} has {}, as of {}",
                last.tld,
                printable(&describe_position(last)),
                last.as_of
            )?;
        }
        for verdicts in &self.verdicts {
            verdicts.fmt(f)?;
        }
        match (self.looked_at, &self.failure) {
            (Some(time), Some(failure)) => {
                writeln!(f, "  receive failed at {time}: {}", printable(failure))?;
            }
            (Some(time), None) => writeln!(f, "  last looked at {time}")?,
            (None, _) => {}
        }
        for warning in self.keys.iter().filter_map(Expiry::warning) {
            writeln!(f, "  {warning}")?;
        }
        let unjudged = self.verdicts.iter().flat_map(|verdicts| &verdicts.unjudged);
        for reason in self.wrong.iter().chain(unjudged) {
            if self.failure.as_ref() != Some(reason) {
                writeln!(f, "  {}", printable(reason))?;
            }
        }
        let conditions = [
            (self.verdicts.iter().any(|verdicts| !verdicts.failed.is_empty()), "FAILED"),
            (self.verdicts.iter().any(|verdicts| !verdicts.unjudged.is_empty()), "UNJUDGED"),
            (self.loaded.iter().any(Position::is_salvaged), "SALVAGED"),
            (!self.wrong.is_empty(), "WRONG"),
            (!self.overdue.is_empty(), "OVERDUE"),
        ];
        let words: Vec<_> =
            conditions.iter().filter(|(holds, _)| *holds).map(|(_, word)| *word).collect();
        writeln!(
            f,
            "  {}",
            if words.is_empty() { after_missing(&self.missed) } else { words.join(" and ") }
        )
    }
}
