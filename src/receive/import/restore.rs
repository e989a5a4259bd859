//! Loading the registry of one day, wholly or not at all.

use anyhow::{Result, bail};
use chrono::NaiveDate;

use super::files::NamedFiles;
use super::importer::{Importer, not_loaded};
use super::report::ImportReport;
use crate::model::DomainName;
use crate::receive::chain::{Gap, Obstacle, describe_position};
use crate::receive::copier::{Copier, Documents};
use crate::receive::input::Input;
use crate::receive::repository::{Repository, is_replaced, require_same_tld};
use crate::store::Load;
use crate::support::error::Class;

impl Importer<'_> {
    /// Builds one TLD's copy anew, as of a day or else of the latest. Unless the repository gives
    /// that very day, the database stays as it was.
    pub fn restore(
        &self,
        repository: &mut Repository,
        tld: Option<&DomainName>,
        as_of: Option<NaiveDate>,
    ) -> Result<ImportReport> {
        repository.discard()?;
        let day = repository.day(tld, as_of)?;
        let (report, has_gap) = self.restore_from(&repository.chain(tld, Some(day))?, day)?;
        if has_gap && let Some(inputs) = repository.longer_chain(tld, day)? {
            return Ok(self.restore_from(&inputs, day)?.0);
        }
        Ok(report)
    }

    /// The same from `inputs` that are at hand. Says too whether it has failed for want of an
    /// earlier document.
    pub fn restore_from(&self, inputs: &[Input], day: NaiveDate) -> Result<(ImportReport, bool)> {
        let (mut copier, files) = self.prepare(inputs)?;
        copier.goal = Some(day);
        let mut run = Restore { importer: self, copier, files, day, tld: None, errors: Vec::new() };
        let mut report = ImportReport::default();
        match run.load(inputs) {
            Ok(doubts) => report.doubts = doubts,
            Err(error) => run.errors.push(error),
        }
        let has_gap = run.errors.iter().any(anyhow::Error::is::<Gap>);
        report.complete(&run.copier, run.files, run.errors)?;
        Ok((report, has_gap))
    }
}

struct Restore<'a> {
    importer: &'a Importer<'a>,
    copier: Copier<'a>,
    files: NamedFiles<'a>,
    day: NaiveDate,
    /// Known once a document has been read.
    tld: Option<DomainName>,
    errors: Vec<anyhow::Error>,
}

impl Restore<'_> {
    /// Gives what a salvage may have lost.
    fn load(&mut self, inputs: &[Input]) -> Result<Vec<String>> {
        // The full document is read last, when its chain is known, so that it is read only once.
        let (full, changes): (Vec<_>, Vec<_>) =
            inputs.iter().partition(|input| input.parsed_name().is_some_and(|name| name.is_full));
        let in_turn = changes.into_iter().map(|input| (input, false));
        for (input, is_full) in in_turn.chain(full.into_iter().rev().map(|input| (input, true))) {
            if !self.copier.applied.is_empty() {
                break;
            }
            match self.read(input, is_full).map_err(|error| not_loaded(&input.name(), error)) {
                Ok(()) => {}
                Err(error) if Class::of(&error) != Class::Failed => return Err(error),
                Err(error) if is_replaced(input, inputs) => {
                    tracing::warn!("{error:#}. A later one takes its place");
                }
                Err(error) if self.files.salvage.is_some() => self.errors.push(error),
                Err(error) => return Err(error),
            }
        }
        self.finish()
    }

    fn read(&mut self, input: &Input, is_staged: bool) -> Result<()> {
        let name = input.name();
        let mut load = is_staged.then(|| Load::begin(self.importer.database)).transpose()?;
        let opened = match &mut load {
            Some(load) => load.fill(|sink| self.files.read(&name, sink))?,
            None => self.files.read(&name, &mut |_| Ok(()))?,
        };
        require_same_tld(input, &opened, self.tld.as_ref())?;
        let header = &opened.identity.header;
        let tld = self.tld.insert(header.tld.clone());
        if header.day > self.day {
            bail!("it holds {}, which is after {}", header.day, self.day);
        }
        self.files.read.push(opened.candidate(name));
        self.copier.replace(tld);
        let Some(mut load) = load else { return Ok(()) };
        if let Some(copy) = load.position(tld)?
            && copy.day > self.day
            && !self.importer.allow_older
        {
            self.files.read.clear();
            bail!(
                "the database already has {}, which is after {}. To go back, add --allow-older",
                describe_position(&copy),
                self.day
            );
        }
        self.copier.offer(load, opened, &mut self.files)
    }

    fn finish(&mut self) -> Result<Vec<String>> {
        let Some(tld) = &self.tld else { bail!("none of the files could be read") };
        let (position, lineage) = self.copier.finish(tld, &mut self.files)?;
        if !self.copier.applied.is_empty() {
            let doubts = position.iter().flat_map(|copy| &copy.doubts);
            return Ok(doubts.map(|doubt| doubt.describe(tld)).collect());
        }
        for (at, candidate) in lineage.candidates().iter().enumerate() {
            if let Some(refusal) = self.copier.take_refusal(&lineage, at) {
                return Err(not_loaded(&candidate.name, refusal));
            }
        }
        let obstacle = lineage.head_of_day(self.day).err().unwrap_or(Obstacle::Ends(None));
        Err(obstacle.explain(&lineage, self.day))
    }
}
