//! The steps from an archive's files to a database that has been compared.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, bail};

use super::report::Drill;
use crate::format::SetName;
use crate::publish::SentChain;
use crate::receive::{Importer, Input, Keys, Repository};
use crate::record::Archive;
use crate::store::{Database, DatabaseOptions, Overrides};

/// One attempt to restore a chain.
pub struct Trial<'a> {
    pub archive: &'a Archive,
    pub chain: &'a SentChain<'a>,
    pub keys: &'a Keys,
    /// An empty one to work in.
    pub folder: &'a Path,
}

impl Trial<'_> {
    /// Notes in the `drill` what the first step that fails has found. Only trouble that may pass is
    /// an error.
    pub fn run(&self, drill: &mut Drill) -> Result<()> {
        let endpoint = &self.archive.settings.endpoint;
        let listing = endpoint.connect().and_then(|mut transport| transport.list());
        let Some(listing) = drill.attempt("the archive cannot be listed", listing)? else {
            return Ok(());
        };
        let names: Vec<_> = listing.into_iter().map(|entry| entry.name).collect();
        if drill.note(self.chain.check_listing(&names)) {
            return Ok(());
        }
        let repository = Repository::open_some(endpoint, &self.folder.join("sets"), |name| {
            self.chain.is_own(name)
        });
        let Some(mut repository) = drill.attempt("the archive cannot be listed", repository)?
        else {
            return Ok(());
        };
        let SetName { tld, date, .. } = &self.chain.named;
        if let Some(latest) = repository.day(tld.as_ref(), None).ok().filter(|day| day > date) {
            drill.note(vec![format!("a restore ends on {latest}, which is not of the chain")]);
            return Ok(());
        }
        let inputs = repository.chain(tld.as_ref(), Some(*date));
        let Some(inputs) = drill.attempt("the chain cannot be read", inputs)? else {
            return Ok(());
        };
        if drill.note(self.check_inputs(&inputs)?) {
            return Ok(());
        }
        let Some(database) = drill.attempt("the chain cannot be loaded", self.load(&inputs))?
        else {
            return Ok(());
        };
        let compared = self.chain.compare(&database, self.folder);
        let Some(objects) = drill.attempt("the restore cannot be compared", compared)? else {
            return Ok(());
        };
        drill.summary.extend(objects.different.iter().map(|objects| objects.summary()));
        if let Some(release) = self.chain.other_release().filter(|_| !drill.summary.is_empty()) {
            drill.note(vec![format!(
                "{} was sealed by {release}, which may write objects in another way, so these \
                 differences prove nothing. Drill again after the next export",
                self.chain.day
            )]);
        }
        drill.objects = Some(objects);
        Ok(())
    }

    /// How the sets that a restore takes differ from those that were sent.
    fn check_inputs(&self, inputs: &[Input]) -> Result<Vec<String>> {
        let mut faults = Vec::new();
        let mut taken = Vec::new();
        for input in inputs {
            let Input::Set { folder, remote } = input else { bail!("{} is no set", input.name()) };
            faults.extend(self.chain.check_files(&remote.set.name, folder, &remote.set.files)?);
            taken.push(&remote.set.name);
        }
        let left = self.chain.sets.iter().filter(|set| !taken.contains(&&set.name));
        faults.extend(left.map(|set| format!("a restore passes over {}", set.name)));
        Ok(faults)
    }

    fn load(&self, inputs: &[Input]) -> Result<Database> {
        let options = DatabaseOptions { base: self.folder, password: None, timeout: Duration::MAX };
        let database = Database::parse("sqlite:restored.db", &options)?;
        // The feed's guard and its calendar have had their say on these sets.
        let overrides =
            Overrides { confirm_deletions: true, allow_future: true, ignore_counts: false };
        let importer = Importer {
            database: &database,
            keys: self.keys,
            overrides,
            allow_older: false,
            left_out: None,
        };
        let (report, _) = importer.restore_from(inputs, self.chain.named.date)?;
        match report.failures.first() {
            Some(failure) => Err(failure.class.error(&failure.message)),
            None => Ok(database),
        }
    }
}
