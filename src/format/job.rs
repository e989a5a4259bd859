//! What a format is given to write: the data, the comparison with earlier sets, and the outputs.

use anyhow::Result;

use super::counts::Counts;
use super::xml;
use crate::model::{Dataset, SetHeader};
use crate::snapshot::CensusCounter;
use crate::support::findings::Findings;
use crate::support::stream::Destination;

/// The comparison of today's objects with those of the sets before. A format shows it every
/// object, kind by kind and in the order of their keys.
pub trait Comparison {
    fn begin(&mut self, kind: &'static str) -> Result<()>;
    /// Whether the object differs.
    fn differs(&mut self, item: Item, xml: &[u8]) -> Result<bool>;
    /// Ends the kind, and gives the id of each object of it that has gone.
    fn end(&mut self, gone: &mut dyn FnMut(&str) -> Result<()>) -> Result<()>;
    /// For a format that must walk the objects twice: what it shows in a dry run is
    /// compared, but not kept.
    fn set_dry_run(&mut self, is_dry_run: bool);
    /// A name for the content shown so far, which is the same whenever that content is.
    fn digest(&self) -> String;
}

/// One document being written.
pub struct Output<'a> {
    pub header: SetHeader,
    pub writer: &'a mut dyn Destination,
    pub counts: Counts,
    pub bytes: u64,
    /// What the format has to tell a third party once the document is delivered.
    pub report: Option<String>,
}

impl<'a> Output<'a> {
    pub fn new(header: SetHeader, writer: &'a mut dyn Destination) -> Self {
        Self { header, writer, counts: Counts::default(), bytes: 0, report: None }
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.bytes += bytes.len() as u64;
        Ok(self.writer.write_all(bytes)?)
    }
}

/// One walk over a dataset, which writes the full document, the differential one, or both.
pub struct Job<'a, 'w> {
    pub dataset: &'a dyn Dataset,
    pub findings: &'a Findings,
    pub comparison: &'a mut dyn Comparison,
    /// Must be shown each object of the feed's share once, as far as the format carries it.
    pub census: &'a mut CensusCounter,
    pub outputs: &'a mut [Output<'w>],
}

impl Job<'_, '_> {
    /// Gives an object to the documents that need it, and says whether it differs. One that is
    /// `pinned` goes into the differential document even if it does not.
    pub(super) fn object(&mut self, item: Item, xml: &xml::Xml, pinned: bool) -> Result<bool> {
        if xml.replaced {
            let what = "characters that XML forbids became U+FFFD";
            self.findings.repair(item.kind, item.name, what);
        }
        let differs = self.comparison.differs(item, &xml.bytes)?;
        for output in self.outputs.iter_mut() {
            if differs || pinned || output.header.is_full() {
                Counts::add(&mut output.counts.objects, item.kind);
                output.write(&xml.bytes)?;
            }
        }
        Ok(differs)
    }
}

/// What a [`Job`] needs to know of an object besides its XML.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub kind: &'static str,
    pub name: &'a str,
    pub key: &'a [u8],
    /// What a deletion of it would name.
    pub id: &'a str,
    /// An object is sent again when this changes, though its XML does not.
    pub seed: u64,
}

impl<'a> Item<'a> {
    pub fn new(kind: &'static str, name: &'a str, id: &'a str) -> Self {
        Self { kind, name, key: name.as_bytes(), id, seed: 0 }
    }
}
