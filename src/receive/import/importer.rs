//! One run of `import`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Result, anyhow};

use super::files::NamedFiles;
use super::outcome::Outcome;
use super::report::ImportReport;
use super::salvage::Salvage;
use crate::model::DomainName;
use crate::receive::chain::Gaps;
use crate::receive::copier::{Copier, Documents};
use crate::receive::input::Input;
use crate::receive::keys::Keys;
use crate::receive::summary::Loaded;
use crate::store::{Database, Load, Overrides};
use crate::support::error::Class;

/// Loads documents into a database, each wholly or not at all.
pub struct Importer<'a> {
    pub database: &'a Database,
    pub keys: &'a Keys,
    pub overrides: Overrides,
    /// Whether a full document replaces a copy that has newer data.
    pub allow_older: bool,
    /// For a salvage, the file that takes the objects which are left out.
    pub left_out: Option<&'a Path>,
}

impl Importer<'_> {
    /// A document that fails does not stop those that do not build on it.
    pub fn import(&self, inputs: &[Input]) -> Result<ImportReport> {
        let (copier, files) = self.prepare(inputs)?;
        let mut run = ImportRun {
            importer: self,
            copier,
            files,
            summaries: BTreeMap::new(),
            unread: Vec::new(),
            errors: Vec::new(),
            report: ImportReport::default(),
        };
        if let Err(error) = run.load_all(inputs) {
            run.errors.push(error);
        }
        let ImportRun { copier, files, unread, errors, mut report, .. } = run;
        report.complete(
            &copier,
            files,
            unread.into_iter().map(|(_, error)| error).chain(errors),
        )?;
        Ok(report)
    }

    pub(super) fn prepare<'a>(
        &'a self,
        inputs: &'a [Input],
    ) -> Result<(Copier<'a>, NamedFiles<'a>)> {
        let salvage = self.left_out.map(Salvage::new).transpose()?;
        let ignore_counts = self.overrides.ignore_counts || salvage.is_some();
        let gaps = if salvage.is_some() { Gaps::Cross } else { Gaps::Refuse };
        let copier =
            Copier::new(self.database, Overrides { ignore_counts, ..self.overrides }, gaps);
        let inputs = inputs.iter().map(|input| (input.name(), input)).collect();
        Ok((copier, NamedFiles { keys: self.keys, inputs, read: Vec::new(), salvage }))
    }
}

struct ImportRun<'a> {
    importer: &'a Importer<'a>,
    copier: Copier<'a>,
    files: NamedFiles<'a>,
    /// By name: each document as it was first read.
    summaries: BTreeMap<String, Loaded>,
    /// The files that could not be read, each with the reason.
    unread: Vec<(&'a Input, anyhow::Error)>,
    errors: Vec<anyhow::Error>,
    report: ImportReport,
}

pub(super) fn not_loaded(name: &str, error: anyhow::Error) -> anyhow::Error {
    error.context(format!("{name} was not loaded"))
}

impl<'a> ImportRun<'a> {
    fn load_all(&mut self, inputs: &'a [Input]) -> Result<()> {
        for input in inputs {
            self.read(input).map_err(|error| not_loaded(&input.name(), error))?;
        }
        let tlds: BTreeSet<_> = self.files.read.iter().map(|it| it.header().tld.clone()).collect();
        for tld in &tlds {
            self.finish(tld)?;
        }
        Ok(())
    }

    /// Reads a document, and loads it if it is the next.
    fn read(&mut self, input: &'a Input) -> Result<()> {
        let name = input.name();
        let mut load = Load::begin(self.importer.database)?;
        let opened = match load.fill(|sink| self.files.read(&name, sink)) {
            Err(error) if Class::of(&error) == Class::Failed => {
                self.unread.push((input, not_loaded(&name, error)));
                return Ok(());
            }
            opened => opened?,
        };
        let header = &opened.identity.header;
        // A full document may be loaded again, and with `allow_older` over anything.
        let loaded = load.position(&header.tld)?.map(|copy| copy.chain).unwrap_or_default();
        let is_again = matches!(&loaded[..], [only] if only.digest == opened.identity.digest);
        if header.is_full() && (self.importer.allow_older || is_again) {
            self.copier.replace(&header.tld);
        }
        self.files.read.push(opened.candidate(name.clone()));
        self.summaries.insert(name.clone(), Loaded::new(name, &opened, self.importer.keys));
        self.copier.offer(load, opened, &mut self.files)
    }

    /// Loads what is left of a TLD, and notes what has become of each of its documents.
    fn finish(&mut self, tld: &DomainName) -> Result<()> {
        let (position, lineage) = self.copier.finish(tld, &mut self.files)?;
        let named = self.files.candidates(tld);
        let outcome = Outcome { named: &named, lineage: &lineage, position: position.as_ref() };
        for candidate in &named {
            let name = &candidate.name;
            if let Err(error) = outcome.check(candidate, &mut self.copier) {
                self.errors.push(not_loaded(name, error));
            } else if !self.copier.has_applied(name)
                && let Some(summary) = self.summaries.remove(name)
            {
                self.report.documents.push(Loaded { loaded: false, ..summary });
            }
        }
        for (_, error) in self.unread.extract_if(.., |(input, _)| outcome.replaces(input)) {
            tracing::warn!("{error:#}. A later one takes its place");
        }
        for doubt in position.iter().flat_map(|copy| &copy.doubts) {
            if doubt.salvaged || !self.copier.doubts.contains(doubt) {
                self.report.doubts.push(doubt.describe(tld));
            } else {
                self.errors.push(anyhow!(doubt.describe(tld)));
            }
        }
        Ok(())
    }
}
