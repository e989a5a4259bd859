//! One run of `import`.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use serde::Serialize;

use super::files::NamedFiles;
use super::outcome::Outcome;
use super::salvage::Salvage;
use crate::model::DomainName;
use crate::receive::chain::Gaps;
use crate::receive::copier::{Copier, Documents};
use crate::receive::input::Input;
use crate::receive::keys::Keys;
use crate::receive::summary::Loaded;
use crate::store::{Database, Load, Overrides};
use crate::support::error::Class;
use crate::support::failure::{Failure, Stage};
use crate::support::text::printable;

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

/// What an import has done with each document.
#[derive(Default, Serialize)]
pub struct ImportReport {
    documents: Vec<Loaded>,
    /// What the copy may lack or have wrong.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    doubts: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    left_out: Option<PathBuf>,
    #[serde(skip)]
    pub failures: Vec<Failure>,
}

impl Importer<'_> {
    /// A document that fails does not stop those that do not build on it.
    pub fn import(&self, inputs: &[Input]) -> Result<ImportReport> {
        let salvage = self.left_out.map(Salvage::new).transpose()?;
        let ignore_counts = self.overrides.ignore_counts || salvage.is_some();
        let gaps = if salvage.is_some() { Gaps::Cross } else { Gaps::Refuse };
        let mut run = ImportRun {
            importer: self,
            copier: Copier::new(self.database, Overrides { ignore_counts, ..self.overrides }, gaps),
            files: NamedFiles {
                keys: self.keys,
                inputs: inputs.iter().map(|input| (input.name(), input)).collect(),
                read: Vec::new(),
                salvage,
            },
            summaries: BTreeMap::new(),
            unread: Vec::new(),
            errors: Vec::new(),
            report: ImportReport::default(),
        };
        if let Err(error) = run.load_all(inputs) {
            run.errors.push(error);
        }
        run.into_report()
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

fn not_loaded(name: &str, error: anyhow::Error) -> anyhow::Error {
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
        let is_again = loaded == std::slice::from_ref(&opened.identity);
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

    fn into_report(self) -> Result<ImportReport> {
        let Self { importer, copier, files, unread, errors, mut report, .. } = self;
        for applied in &copier.applied {
            // One that a replay has applied once more is listed where it was applied last.
            report.documents.retain(|earlier| earlier.name != applied.name);
            report.documents.push(Loaded::new(
                applied.name.clone(),
                &applied.opened,
                importer.keys,
            ));
        }
        for Loaded { name, document, .. } in &report.documents {
            document.findings.warn(name);
        }
        if let Some(salvage) = files.salvage {
            let loaded: Vec<_> = copier.applied.iter().map(|it| it.name.as_str()).collect();
            report.left_out = salvage.finish(&loaded)?;
        }
        let errors = unread.into_iter().map(|(_, error)| error).chain(errors);
        report.failures.extend(errors.map(|error| Failure::general(Stage::Import, &error)));
        Ok(report)
    }
}

impl fmt::Display for ImportReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let documents = self.documents.iter().map(ToString::to_string);
        for line in documents.chain(self.doubts.iter().cloned()) {
            writeln!(f, "{}", printable(&line))?;
        }
        Ok(())
    }
}
