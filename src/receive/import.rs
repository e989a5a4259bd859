//! Loading the documents that an operator has named, in whichever order.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use serde::Serialize;

use super::chain::{
    Candidate, FutureLimit, Gaps, Lineage, describe_position, explain_future, explain_gap, order,
};
use super::copier::{Copier, Documents, History};
use super::input::{Input, Keys, Opened};
use super::salvage::Salvage;
use super::summary::Loaded;
use crate::format::{Purpose, Sink, registry};
use crate::model::{Change, DomainName, SetIdentity};
use crate::store::{Database, Load, Overrides, Position};
use crate::support::error::Class;
use crate::support::failure::{Failure, Stage};
use crate::support::findings::Findings;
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

/// The named files, and what each has turned out to be.
struct NamedFiles<'a> {
    keys: &'a Keys,
    inputs: BTreeMap<String, &'a Input>,
    read: Vec<Candidate>,
    salvage: Option<Salvage>,
}

impl Documents for NamedFiles<'_> {
    fn candidates(&self, tld: &DomainName) -> Vec<Candidate> {
        self.read.iter().filter(|candidate| candidate.header().tld == *tld).cloned().collect()
    }

    fn read(&mut self, name: &str, sink: &mut Sink) -> Result<Opened> {
        let input = self.inputs.get(name).ok_or_else(|| anyhow!("it was not named"))?;
        let Some(salvage) = &mut self.salvage else {
            return input.read(self.keys, Purpose::Load, Findings::default(), sink);
        };
        salvage.begin(name);
        input.read(self.keys, Purpose::Salvage, Findings::default(), &mut |change| match change {
            Change::LeftOut(object) => salvage.leave_out(name, object),
            change => sink(change),
        })
    }

    fn losses(&self, name: &str, opened: &Opened) -> Vec<String> {
        self.salvage.as_ref().map_or(Vec::new(), |salvage| salvage.losses(name, opened))
    }
}

impl Importer<'_> {
    /// A document that fails does not stop those that do not build on it.
    pub fn import(&self, inputs: &[Input]) -> Result<ImportReport> {
        let mut files = NamedFiles {
            keys: self.keys,
            inputs: inputs.iter().map(|input| (input.name(), input)).collect(),
            read: Vec::new(),
            salvage: self.left_out.map(Salvage::new).transpose()?,
        };
        let is_salvage = files.salvage.is_some();
        let overrides = Overrides {
            ignore_counts: self.overrides.ignore_counts || is_salvage,
            ..self.overrides
        };
        let gaps = if is_salvage { Gaps::Cross } else { Gaps::Refuse };
        let mut copier = Copier::new(self.database, overrides, gaps);
        let mut report = ImportReport::default();
        let outcome = self.load_all(inputs, &mut files, &mut copier, &mut report);
        if let Err(error) = outcome {
            report.failures.push(Failure::general(Stage::Import, &error));
        }
        let skipped = std::mem::take(&mut report.documents);
        for applied in &copier.applied {
            // One that a replay has applied once more is listed where it was applied last.
            report.documents.retain(|earlier| earlier.name != applied.name);
            report.documents.push(Loaded::new(applied.name.clone(), &applied.opened, self.keys));
        }
        report.documents.splice(0..0, skipped);
        for Loaded { name, document, .. } in &report.documents {
            document.findings.warn(name);
        }
        if let Some(salvage) = files.salvage {
            let loaded: Vec<_> = copier.applied.iter().map(|it| it.name.as_str()).collect();
            report.left_out = salvage.finish(&loaded)?;
        }
        Ok(report)
    }

    /// Leaves in the `report` the documents that were skipped, the doubts and the failures.
    fn load_all(
        &self,
        inputs: &[Input],
        files: &mut NamedFiles,
        copier: &mut Copier,
        report: &mut ImportReport,
    ) -> Result<()> {
        let mut summaries = BTreeMap::new();
        let mut unread = Vec::new();
        for input in inputs {
            let name = input.name();
            let not_loaded = |error: anyhow::Error| error.context(format!("{name} was not loaded"));
            let mut load = Load::begin(self.database).map_err(not_loaded)?;
            let opened = match load.fill(|sink| files.read(&name, sink)) {
                Ok(opened) => opened,
                Err(error) if Class::of(&error) != Class::Failed => return Err(not_loaded(error)),
                Err(error) => {
                    unread.push((input, not_loaded(error)));
                    continue;
                }
            };
            let history =
                self.history(&opened, load.position(&opened.identity.header.tld)?, copier);
            files.read.push(opened.candidate(name.clone()));
            summaries.insert(name.clone(), Loaded::new(name.clone(), &opened, self.keys));
            copier.offer(load, opened, history, files).map_err(not_loaded)?;
        }
        let tlds: BTreeSet<_> = files.read.iter().map(|read| read.header().tld.clone()).collect();
        let mut errors = Vec::new();
        for tld in &tlds {
            let (position, lineage) = copier.finish(tld, files)?;
            let named = files.candidates(tld);
            let outcome = Outcome { named: &named, lineage: &lineage, position: position.as_ref() };
            for candidate in &named {
                let name = &candidate.name;
                match outcome.check(candidate, copier, FutureLimit::new(self.overrides)) {
                    Err(error) => errors.push(error.context(format!("{name} was not loaded"))),
                    Ok(()) if copier.has_applied(name) => {}
                    Ok(()) => report.documents.extend(
                        summaries.remove(name).map(|summary| Loaded { loaded: false, ..summary }),
                    ),
                }
            }
            unread.retain(|(input, error)| {
                let is_replaced = outcome.replaces(input);
                if is_replaced {
                    tracing::warn!("{error:#}. A later one takes its place");
                }
                !is_replaced
            });
            for doubt in position.iter().flat_map(|copy| &copy.doubts) {
                if doubt.salvaged || !copier.doubts.contains(doubt) {
                    report.doubts.push(doubt.describe(tld));
                } else {
                    errors.push(anyhow!(doubt.describe(tld)));
                }
            }
        }
        errors.splice(0..0, unread.into_iter().map(|(_, error)| error));
        report.failures.extend(errors.iter().map(|error| Failure::general(Stage::Import, error)));
        Ok(())
    }

    /// A full document may be loaded again, and with `allow_older` over anything.
    fn history(&self, opened: &Opened, position: Option<Position>, copier: &Copier) -> History {
        let header = &opened.identity.header;
        let is_last = |copy: Position| copy.chain == std::slice::from_ref(&opened.identity);
        let is_first = copier.applied.iter().all(|it| it.opened.identity.header.tld != header.tld);
        if header.is_full() && is_first && (self.allow_older || position.is_some_and(is_last)) {
            History::Discard
        } else {
            History::Keep
        }
    }
}

/// Where one TLD stands after an import.
struct Outcome<'a> {
    named: &'a [Candidate],
    lineage: &'a Lineage,
    position: Option<&'a Position>,
}

impl Outcome<'_> {
    /// Says why a document is not in the copy, unless the copy is right without it.
    fn check(
        &self,
        named: &Candidate,
        copier: &mut Copier,
        future_limit: FutureLimit,
    ) -> Result<()> {
        let header = named.header();
        let Some(at) =
            self.lineage.find(&named.name).filter(|_| !future_limit.excludes(header.as_of))
        else {
            return Err(anyhow!(explain_future(header)));
        };
        let refusal = self.lineage.chain(at).and_then(|chain| copier.take_refusal(&chain));
        let refusal = refusal.or_else(|| copier.unavailable.remove(&named.name));
        let Some(copy) = self.position else {
            return Err(refusal.unwrap_or_else(|| anyhow!(explain_gap(header, None))));
        };
        let has_loaded_any = self.named.iter().any(|other| copier.has_applied(&other.name));
        let is_in_copy = |other: &Candidate| {
            copy.chain.last().is_some_and(|it| it.digest == other.identity.digest)
        };
        let is_behind =
            order(header) < order(&copy.chain[0].header) || self.lineage.is_superseded(at);
        match refusal {
            Some(refusal) if !(is_behind && has_loaded_any) => return Err(refusal),
            Some(refusal) => tracing::warn!(
                "{} was not loaded: {refusal:#}. A later one takes its place",
                named.name
            ),
            None => {}
        }
        let is_ahead = copy.chain.last().is_some_and(|last| order(header) > order(&last.header));
        if self.lineage.chain(at).is_none() && (is_ahead || self.lineage.revises_loaded(at)) {
            return Err(anyhow!(explain_gap(header, Some(copy))));
        }
        if has_loaded_any || self.named.len() > 1 && self.named.iter().any(is_in_copy) {
            return Ok(());
        }
        let last = describe_position(copy);
        let is_older =
            (header.day, header.as_of, header.revision) < (copy.day, copy.as_of, copy.revision);
        let has_content_ids = registry::named(&header.format)
            .is_some_and(|it| it.properties().chaining.has_content_ids());
        if header.is_full() && is_older {
            Err(anyhow!(
                "it is as of {}, which is older than what the database has: {last}, as of {}. To go \
                 back, add --allow-older",
                header.as_of,
                copy.as_of
            ))
        } else if has_content_ids {
            Ok(())
        } else {
            Err(anyhow!("the database already has {last}, and is unchanged"))
        }
    }

    /// Whether, by its name, a file that could not be read has been replaced by one that is loaded.
    fn replaces(&self, input: &Input) -> bool {
        let (Some(name), Some(copy)) = (input.parsed_name(), self.position) else { return false };
        let is_named = |loaded: &SetIdentity| self.named.iter().any(|it| it.identity == *loaded);
        name.tld.as_ref().is_none_or(|tld| *tld == copy.tld)
            && copy
                .chain
                .iter()
                .any(|loaded| is_named(loaded) && name.is_replaced_by(&loaded.header))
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
