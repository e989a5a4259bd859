//! How current each source's data is, and a dry run of all that receiving needs.

use std::fmt;

use anyhow::Result;
use bytesize::ByteSize;
use serde::Serialize;

use super::order::{FutureLimit, describe_position};
use super::receiver::Receiver;
use super::remote_set::RemoteSet;
use super::settings::RegistrySource;
use super::source_state::SourceState;
use crate::model::Timestamp;
use crate::seal::Expiry;
use crate::store::{Load, Position};
use crate::support::checks::Checks;
use crate::support::durable;
use crate::support::metrics::Metrics;
use crate::support::text::{counted, printable};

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
    looked_at: Option<Timestamp>,
    failure: Option<String>,
    keys: Vec<Expiry>,
}

fn expiries(source: &RegistrySource) -> Vec<Expiry> {
    Expiry::of_signing(&source.sender)
        .into_iter()
        .chain(Expiry::of_encryption(&source.key))
        .collect()
}

impl Receiver {
    pub fn status(&self) -> Result<Vec<SourceStatus>> {
        let status = |source: &RegistrySource| {
            let SourceState { tlds, looked_at, failure, mismatches, .. } =
                SourceState::read(&self.folder(source))?;
            let (mut loaded, mut overdue) = match Position::all(&source.database) {
                Ok(positions) => (positions, Vec::new()),
                Err(error) => (Vec::new(), vec![format!("{error:#}")]),
            };
            loaded.retain(|position| {
                tlds.values().chain(&source.tld).any(|tld| *tld == position.tld)
            });
            let now = Timestamp::now().utc();
            let is_old = |last: &&Position| {
                (now - last.as_of.utc()).to_std().is_ok_and(|age| age > source.overdue_after)
            };
            overdue.extend(
                loaded
                    .iter()
                    .filter(is_old)
                    .map(|last| format!("the data of .{} is as of {}", last.tld, last.as_of)),
            );
            if loaded.is_empty() && overdue.is_empty() {
                overdue.push("nothing has been loaded yet".to_owned());
            }
            let ahead = loaded
                .iter()
                .filter(|last| FutureLimit::new(source.overrides).excludes(last.as_of));
            let ahead = ahead.map(|Position { tld, as_of, .. }| {
                format!("the data of .{tld} is dated {as_of}, in the future. The next full set mends that")
            });
            let wrong = ahead.chain(mismatches.into_values()).collect();
            let name = source.name.clone();
            let location = source.location.to_string();
            Ok(SourceStatus {
                source: name,
                location,
                loaded,
                overdue,
                wrong,
                looked_at,
                failure,
                keys: expiries(source),
            })
        };
        self.sources.iter().map(status).collect()
    }

    pub fn check(&self, checks: &mut Checks) {
        for source in &self.sources {
            let label = source.label();
            checks.note(
                &format!("{label}, keys"),
                source.keys().map(|_| "they can decrypt and verify".into()),
            );
            for warning in expiries(source).iter().filter_map(Expiry::warning) {
                checks.warn(&label, warning);
            }
            let writable = Load::begin(&source.database).map(|_| "it can be written".into());
            checks.note(&format!("{label}, database {}", source.database), writable);
            checks.note(
                &format!("{label}, location {}", source.location),
                self.check_location(source),
            );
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

impl SourceStatus {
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
        let untold = self.wrong.iter().filter(|reason| self.failure.as_ref() != Some(reason));
        for reason in untold {
            writeln!(f, "  {}", printable(reason))?;
        }
        let verdict = match (self.wrong.is_empty(), self.overdue.is_empty()) {
            (true, true) => "on time",
            (true, false) => "OVERDUE",
            (false, true) => "WRONG",
            (false, false) => "WRONG and OVERDUE",
        };
        writeln!(f, "  {verdict}")
    }
}
