//! What an import has done.

use std::fmt;
use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use super::files::NamedFiles;
use crate::receive::copier::Copier;
use crate::receive::summary::Loaded;
use crate::support::failure::{Failure, Stage};
use crate::support::text::printable;

/// What an import has done with each document.
#[derive(Default, Serialize)]
pub struct ImportReport {
    pub(super) documents: Vec<Loaded>,
    /// What the copy may lack or have wrong.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) doubts: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    left_out: Option<PathBuf>,
    #[serde(skip)]
    pub failures: Vec<Failure>,
}

impl ImportReport {
    /// Adds what the copier has applied, and what has failed.
    pub(super) fn complete(
        &mut self,
        copier: &Copier,
        files: NamedFiles,
        errors: impl IntoIterator<Item = anyhow::Error>,
    ) -> Result<()> {
        for applied in &copier.applied {
            // One that a replay has applied once more is listed where it was applied last.
            self.documents.retain(|earlier| earlier.name != applied.name);
            self.documents.push(Loaded::new(applied.name.clone(), &applied.opened, files.keys));
        }
        for Loaded { name, document, .. } in &self.documents {
            document.findings.warn(name);
        }
        if let Some(salvage) = files.salvage {
            let loaded: Vec<_> = copier.applied.iter().map(|it| it.name.as_str()).collect();
            self.left_out = salvage.finish(&loaded)?;
        }
        let failures = errors.into_iter().map(|error| Failure::general(Stage::Import, &error));
        self.failures.extend(failures);
        Ok(())
    }

    /// Adds the report of another TLD.
    pub fn extend(&mut self, other: Self) {
        self.documents.extend(other.documents);
        self.doubts.extend(other.doubts);
        self.left_out = other.left_out.or(self.left_out.take());
        self.failures.extend(other.failures);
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
