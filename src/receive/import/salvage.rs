//! What a salvage leaves out of a copy, and what that may cost.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::Serialize;

use crate::model::LeftOut;
use crate::receive::input::Opened;
use crate::support::durable::{Access, DurableFile};
use crate::support::error::usage;
use crate::support::findings::REPAIR;
use crate::support::text::{counted, some_of};

const NAMED: usize = 5;

/// The file that takes the objects which cannot be loaded, as a line of JSON for each.
pub struct Salvage {
    path: PathBuf,
    /// By the name of each document that has any.
    left_out: BTreeMap<String, LeftOutList>,
}

/// Those of one document, which wait in a file with no name until that has been loaded.
struct LeftOutList {
    lines: BufWriter<File>,
    count: u64,
    /// The first few.
    names: Vec<String>,
}

#[derive(Serialize)]
struct Line<'a> {
    document: &'a str,
    #[serde(flatten)]
    object: &'a LeftOut,
}

impl Salvage {
    /// Refuses to replace a file, which may be all that is left of an earlier salvage's objects.
    pub fn new(path: &Path) -> Result<Self> {
        let taken = format!(
            "{} is there already. Move it, or name another with --left-out",
            path.display()
        );
        ensure!(!path.exists(), usage(taken));
        DurableFile::create(path, Access::Owner).map_err(usage)?;
        Ok(Self { path: path.to_owned(), left_out: BTreeMap::new() })
    }

    /// Forgets what was left out of a document, before that is read again.
    pub fn begin(&mut self, document: &str) {
        self.left_out.remove(document);
    }

    pub fn leave_out(&mut self, document: &str, object: &LeftOut) -> Result<()> {
        if !self.left_out.contains_key(document) {
            let lines =
                BufWriter::new(tempfile::tempfile().context("cannot make a temporary file")?);
            self.left_out
                .insert(document.to_owned(), LeftOutList { lines, count: 0, names: Vec::new() });
        }
        let Some(list) = self.left_out.get_mut(document) else { return Ok(()) };
        list.count += 1;
        if list.names.len() < NAMED {
            list.names.push(object.title());
        }
        serde_json::to_writer(&mut list.lines, &Line { document, object })?;
        Ok(writeln!(list.lines)?)
    }

    /// What a copy lacks of a document that has just been applied to it.
    pub fn losses(&self, document: &str, opened: &Opened) -> Vec<String> {
        let mut losses = Vec::new();
        if let Some(LeftOutList { count, names, .. }) = self.left_out.get(document) {
            let more = if *count > NAMED as u64 { " and more" } else { "" };
            let effect = if opened.identity.header.is_full() {
                "The copy has none of them"
            } else {
                "The copy has them as they were before, or not at all"
            };
            losses.push(format!(
                "{} of {document} could not be loaded ({}{more}). {effect}, and {} has each with its reason",
                counted(*count, "object"),
                some_of(names, NAMED),
                self.path.display()
            ));
        }
        let mut findings = opened.findings.summary();
        findings.0.retain(|group| group.rule != REPAIR);
        for group in &mut findings.0 {
            group.examples.truncate(NAMED);
        }
        losses.extend(findings.lines().iter().map(|line| format!("{document}: {line}")));
        losses
    }

    /// Writes the file for the documents that were `loaded`. None if nothing was left out of them.
    pub fn finish(mut self, loaded: &[&str]) -> Result<Option<PathBuf>> {
        self.left_out.retain(|document, _| loaded.contains(&document.as_str()));
        if self.left_out.is_empty() {
            return Ok(None);
        }
        let mut file = DurableFile::create(&self.path, Access::Owner)?;
        for list in self.left_out.into_values() {
            let mut lines = list.lines.into_inner()?;
            lines.rewind()?;
            io::copy(&mut lines, &mut file)?;
        }
        file.commit()?;
        Ok(Some(self.path))
    }
}
