//! The model as XML, and back. No database, network or keys.

mod document;
pub mod rde;
mod unique;
pub mod whois_data;
pub mod xml;

use std::collections::BTreeMap;

use anyhow::Result;
use serde::{Deserialize, Serialize};

pub use document::{Document, Purpose};

use crate::model::{Change, Dataset, Heading};
use crate::support::findings::Findings;
use crate::support::stream::Destination;

/// How many objects of each kind a document has, and how many it deletes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    pub objects: BTreeMap<String, u64>,
    pub deleted: BTreeMap<String, u64>,
}

impl Counts {
    fn add(to: &mut BTreeMap<String, u64>, kind: &str) {
        match to.get_mut(kind) {
            Some(count) => *count += 1,
            None => drop(to.insert(kind.to_owned(), 1)),
        }
    }
}

impl std::fmt::Display for Counts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let list = |counts: &BTreeMap<String, u64>| {
            let mut counts: Vec<_> = counts.iter().collect();
            counts.sort_by_key(|(kind, _)| *kind != "domain");
            let words = counts.iter().map(|(kind, count)| {
                crate::support::text::counted(**count, &kind.replace('_', " "))
            });
            words.collect::<Vec<_>>().join(", ")
        };
        match (list(&self.objects).as_str(), list(&self.deleted).as_str()) {
            ("", "") => f.write_str("no objects"),
            (objects, "") => f.write_str(objects),
            ("", deleted) => write!(f, "deletes {deleted}"),
            (objects, deleted) => write!(f, "{objects}; deletes {deleted}"),
        }
    }
}

/// Takes what a document says, as it is read.
pub type Sink<'a> = dyn FnMut(Change) -> Result<()> + 'a;

/// The comparison of today's objects with those of the sets before. A format shows it every
/// object, kind by kind and in the order of their keys.
pub trait Comparison {
    fn begin(&mut self, kind: &'static str) -> Result<()>;
    /// Whether the object differs. `id` is what a deletion of it would name.
    fn differs(&mut self, key: &[u8], id: &str, xml: &[u8]) -> Result<bool>;
    /// Ends the kind, and gives the id of each object of it that has gone.
    fn end(&mut self, gone: &mut dyn FnMut(&str) -> Result<()>) -> Result<()>;
    /// For a format that must walk the objects twice: what it shows while rehearsing is
    /// compared, but not kept.
    fn rehearse(&mut self, rehearsing: bool);
    /// A name for the content shown so far, which is the same whenever that content is.
    fn digest(&self) -> String;
}

/// One document being written.
pub struct Output<'a> {
    pub heading: Heading,
    pub writer: &'a mut dyn Destination,
    pub counts: Counts,
    pub bytes: u64,
    /// What the format has to tell a third party once the document is delivered.
    pub report: Option<String>,
}

impl<'a> Output<'a> {
    pub fn new(heading: Heading, writer: &'a mut dyn Destination) -> Self {
        Self { heading, writer, counts: Counts::default(), bytes: 0, report: None }
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.bytes += bytes.len() as u64;
        Ok(self.writer.write_all(bytes)?)
    }
}

/// One walk over a dataset, which writes the full document, the differential one, or both.
pub struct Job<'a, 'w> {
    pub dataset: &'a dyn Dataset,
    pub findings: &'a Findings,
    pub comparison: &'a mut dyn Comparison,
    pub outputs: &'a mut [Output<'w>],
}

impl Job<'_, '_> {
    /// Gives an object to the documents that need it, and says whether it differs. One that is
    /// `pinned` goes into the differential document even if it does not.
    fn object(&mut self, item: Item, xml: &xml::Xml, pinned: bool) -> Result<bool> {
        if xml.replaced {
            let what = "characters that XML forbids became U+FFFD";
            self.findings.repair(item.kind, item.name, what);
        }
        let differs = self.comparison.differs(item.key, item.id, &xml.bytes)?;
        for output in self.outputs.iter_mut() {
            if differs || pinned || output.heading.is_full() {
                Counts::add(&mut output.counts.objects, item.kind);
                output.write(&xml.bytes)?;
            }
        }
        Ok(differs)
    }
}

/// What a [`Job`] needs to know of an object besides its XML.
#[derive(Clone, Copy)]
struct Item<'a> {
    kind: &'static str,
    name: &'a str,
    key: &'a [u8],
    id: &'a str,
}

impl<'a> Item<'a> {
    fn new(kind: &'static str, name: &'a str, id: &'a str) -> Self {
        Self { kind, name, key: name.as_bytes(), id }
    }
}
