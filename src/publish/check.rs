//! A rehearsal of all that the next export needs.

use std::fs;

use anyhow::{Context, Result, ensure};
use bytesize::ByteSize;

use super::ledger::Ledger;
use super::{Feed, Publisher};
use crate::seal::Expiry;
use crate::support::checks::Checks;
use crate::support::durable;

/// Asked for before there is a snapshot to go by.
const LEAST_ROOM: u64 = 16 << 20;

impl Publisher {
    pub fn check(&self, checks: &mut Checks) {
        checks.note(&format!("state folder {}", self.state.0.display()), self.check_room());
        for feed in &self.feeds {
            let label = feed.label();
            let keys = self.sealer(feed).map(|_| "they can sign and encrypt".to_owned());
            checks.note(&format!("{label}, keys"), keys);
            self.warnings(feed).into_iter().for_each(|warning| checks.warn(&label, warning));
            self.check_destination(feed, checks);
            if let Some(reporting) = &feed.reporting {
                let ready = reporting
                    .password()
                    .map(|_| format!("the password is there. {} was not asked", reporting.base));
                checks.note(&format!("{label}, reports"), ready);
            }
        }
    }

    /// What works today, and needs a person all the same.
    pub(super) fn warnings(&self, feed: &Feed) -> Vec<String> {
        self.expiries(feed)
            .iter()
            .filter_map(Expiry::warning)
            .chain(feed.format.warning(feed))
            .collect()
    }

    /// A day needs room for a snapshot, and for each feed a full set and its fingerprints.
    fn check_room(&self) -> Result<String> {
        let free = durable::free_space(&self.state.0)?;
        let largest = |folder| {
            let files = fs::read_dir(folder).into_iter().flatten().flatten();
            files.filter_map(|file| Some(file.metadata().ok()?.len())).max().unwrap_or(0)
        };
        let mut needed = LEAST_ROOM + largest(self.state.snapshots());
        if let Some(mut ledger) = Ledger::peek(&self.state)? {
            for feed in &self.feeds {
                let history = ledger.history(feed).with_context(|| feed.label())?;
                let full = history.issued().rfind(|issued| issued.set.is_full);
                needed += full
                    .iter()
                    .flat_map(|full| &full.set.files)
                    .map(|file| file.bytes)
                    .sum::<u64>();
                needed += largest(self.state.fingerprints(&feed.name));
            }
        }
        let found = format!(
            "{} is free, and a day with a full set needs about {}",
            ByteSize(free),
            ByteSize(needed)
        );
        ensure!(free >= needed, "{found}. Free some space, or lower keep_days");
        Ok(found)
    }

    fn check_destination(&self, feed: &Feed, checks: &mut Checks) {
        let subject = format!("{}, destination {}", feed.label(), feed.destination);
        let name = format!("noonday-check-{:08x}.tmp", fastrand::u32(..));
        let written = (|| {
            let probe = tempfile::NamedTempFile::new().context("cannot make a temporary file")?;
            fs::write(&probe, "A test of write access, which may be removed.\n")?;
            let mut transport = feed.destination.connect()?;
            transport.put(probe.path(), &name)?;
            if let Err(error) = transport.remove(&name) {
                checks.warn(
                    &subject,
                    format!("{error:#}. Until files can be removed there, a re-issue fails"),
                );
            }
            Ok("a test file was written and renamed".to_owned())
        })();
        checks.note(&subject, written);
    }
}
