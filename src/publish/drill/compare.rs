//! Comparing a restored registry with a snapshot, of which only the fingerprints are kept.
//!
//! The restored objects are written as the feed writes them, so each must have the hash that it had.
//! They are matched by the ids that a set gives them, since a repair may have changed a key.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use anyhow::Result;
use serde::Serialize;

use crate::format::{Comparison, EarlierSets, FeedOptions, Fingerprint, Job, Output};
use crate::model::cell::{Cell, Cells};
use crate::model::{ObjectKind, Rows, SetHeader};
use crate::publish::feed::Feed;
use crate::snapshot::{self, CensusCounter, Freshness, ShareOptions, Snapshot};
use crate::spool::{Archive, Sorter};
use crate::store::Database;
use crate::support::findings::Findings;
use crate::support::progress::ProgressCounter;
use crate::support::text::{counted, printable};

/// How many objects of each kind are named, for each way of differing.
const MOST_NAMED: usize = 20;

/// How a restored registry stands to the snapshot that it should equal.
#[derive(Default, Serialize)]
pub struct Differences {
    /// How many objects of each kind are the same in both.
    pub same: BTreeMap<&'static str, u64>,
    pub different: Vec<DifferentObjects>,
}

/// The objects of one kind that differ in one way.
#[derive(Serialize)]
pub struct DifferentObjects {
    kind: &'static str,
    how: Mismatch,
    count: u64,
    /// The first few.
    names: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Mismatch {
    Missing,
    Changed,
    Extra,
}

impl DifferentObjects {
    /// In words that name no object.
    pub fn summary(&self) -> String {
        let objects = counted(self.count, &self.kind.replace('_', " "));
        match self.how {
            Mismatch::Missing => format!("the restore lacks {objects}"),
            Mismatch::Changed => format!("the restore has {objects} with other values"),
            Mismatch::Extra => format!("the restore has {objects} that the snapshot lacked"),
        }
    }

    pub fn describe(&self) -> String {
        let more = if self.count > self.names.len() as u64 { " and more" } else { "" };
        format!("{}: {}{more}", self.summary(), printable(&self.names.join(", ")))
    }
}

impl Differences {
    fn add(&mut self, kind: ObjectKind, how: Mismatch, name: &[u8]) {
        let kind = kind.noun();
        let own = match self.different.iter().position(|it| it.kind == kind && it.how == how) {
            Some(at) => &mut self.different[at],
            None => {
                self.different.push_mut(DifferentObjects { kind, how, count: 0, names: Vec::new() })
            }
        };
        own.count += 1;
        if own.names.len() < MOST_NAMED {
            own.names.push(String::from_utf8_lossy(name).into_owned());
        }
    }
}

/// `header` is that of a full set of the snapshot's day, and `folder` is one to work in.
pub fn compare(
    feed: &Feed,
    header: SetHeader,
    fingerprints: &Archive,
    database: &Database,
    folder: &Path,
) -> Result<Differences> {
    let path = folder.join("snapshot");
    let relations = Feed::relations(std::iter::once(feed));
    snapshot::take(database, &relations, Freshness::Any(header.as_of), &path)?;
    let restored = Snapshot::open(&path)?;
    let mut matcher = Matcher {
        fingerprints,
        folder,
        kind: ObjectKind::Domain,
        rows: Sorter::new(folder),
        hashes: Default::default(),
        differences: Differences::default(),
    };
    let mut sink = io::sink();
    let job = Job {
        dataset: &restored,
        findings: &Findings::default().under(&feed.rules),
        comparison: &mut matcher,
        earlier: EarlierSets::default(),
        progress: &mut ProgressCounter::new(format!("{}: comparing", feed.name), None),
        census: &mut CensusCounter::default(),
        outputs: &mut [Output::new(header, &mut sink)],
    };
    // Whatever was restored counts, so no setting may leave any of it out.
    let share = ShareOptions { has_unused_objects: true, omitted_registrars: &[] };
    feed.format.write(job, FeedOptions { share, ..feed.options() })?;
    Ok(matcher.differences)
}

/// Sorts both sides' objects of one kind together, by their ids.
struct Matcher<'a> {
    fingerprints: &'a Archive,
    folder: &'a Path,
    kind: ObjectKind,
    /// An id, whether it is the snapshot's, a name, and the hash or those that are possible.
    rows: Sorter,
    /// Of the XML that was shown last.
    hashes: [[u8; 16]; 2],
    differences: Differences,
}

/// What each side has under one id.
#[derive(Default)]
struct Pair {
    name: Vec<u8>,
    had: Option<Vec<u8>>,
    restored: Option<Vec<u8>>,
}

fn push(rows: &mut Sorter, object: Fingerprint, is_original: bool, hash: &[u8]) -> Result<()> {
    let name = if std::str::from_utf8(object.key).is_ok() { object.key } else { object.id };
    let mut row = Vec::new();
    Cell::Text(object.id).put(&mut row);
    Cell::Integer(is_original.into()).put(&mut row);
    Cell::Text(name).put(&mut row);
    Cell::Text(hash).put(&mut row);
    rows.push(&row)
}

fn add_to_pair(pair: &mut Pair, mut row: Cells) {
    let side = if row.integer() == 1 { &mut pair.had } else { &mut pair.restored };
    pair.name = row.take().bytes().to_vec();
    *side = Some(row.take().bytes().to_vec());
}

impl Comparison for Matcher<'_> {
    fn begin(&mut self, kind: ObjectKind) -> Result<()> {
        self.kind = kind;
        let mut rows = self.fingerprints.rows(kind.noun())?;
        while let Some(object) = rows.row().map(Fingerprint::read) {
            push(&mut self.rows, object, true, object.hash)?;
            rows.advance()?;
        }
        Ok(())
    }

    fn observe(&mut self, xml: &[u8]) {
        self.hashes = Fingerprint::possible_hashes(xml);
    }

    fn differs(&mut self, fingerprint: &[u8]) -> Result<bool> {
        push(&mut self.rows, Fingerprint::read(fingerprint), false, self.hashes.as_flattened())?;
        Ok(false)
    }

    fn end(&mut self, _: &mut dyn FnMut(&str) -> Result<()>) -> Result<()> {
        let Self { kind, differences, .. } = self;
        let rows = std::mem::replace(&mut self.rows, Sorter::new(self.folder));
        rows.groups(add_to_pair, |_, Pair { name, had, restored }| {
            match (had, restored) {
                (Some(had), Some(possible)) if possible.chunks(16).any(|hash| hash == had) => {
                    *differences.same.entry(kind.noun()).or_default() += 1;
                }
                (Some(_), Some(_)) => differences.add(*kind, Mismatch::Changed, &name),
                (Some(_), None) => differences.add(*kind, Mismatch::Missing, &name),
                (None, _) => differences.add(*kind, Mismatch::Extra, &name),
            }
            Ok(())
        })
    }

    /// Only an incremental set has a dry run.
    fn set_dry_run(&mut self, _: bool) {}

    fn digest(&self) -> String {
        String::new()
    }
}
