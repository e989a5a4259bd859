//! What a format is given to write: the data, the comparison with earlier sets, and the outputs.

use anyhow::{Result, ensure};

use super::counts::Counts;
use super::fingerprint::{EarlierSets, Item};
use super::fit::is_readable;
use super::xml::Xml;
use crate::model::cell::key;
use crate::model::{Dataset, ObjectKind, SetHeader};
use crate::snapshot::CensusCounter;
use crate::support::findings::Findings;
use crate::support::package::PackageWriter;
use crate::support::progress::ProgressCounter;

/// The comparison of today's objects with those of the sets before. A format shows it every
/// object, kind by kind and in the order of their keys.
pub trait Comparison: Send {
    fn begin(&mut self, kind: ObjectKind) -> Result<()>;
    /// Whether the object differs, by the row of its fingerprint.
    fn differs(&mut self, fingerprint: &[u8]) -> Result<bool>;
    /// Is shown each object's XML before its fingerprint. That is empty if it was not rendered.
    fn observe(&mut self, _xml: &[u8]) {}
    /// Ends the kind, and gives the id of each object of it that has gone.
    fn end(&mut self, gone: &mut dyn FnMut(&str) -> Result<()>) -> Result<()>;
    /// For a format that must walk the objects twice: what it shows in a dry run is
    /// compared, but not kept.
    fn set_dry_run(&mut self, is_dry_run: bool);
    /// A name for the content shown so far, which is the same whenever that content is.
    fn digest(&self) -> String;
}

/// One package being written.
pub struct Output<'a> {
    pub header: SetHeader,
    pub writer: &'a mut dyn PackageWriter,
    pub counts: Counts,
    pub bytes: u64,
    /// What the format has to tell a third party once the document is delivered.
    pub report: Option<String>,
}

impl<'a> Output<'a> {
    pub fn new(header: SetHeader, writer: &'a mut dyn PackageWriter) -> Self {
        Self { header, writer, counts: Counts::default(), bytes: 0, report: None }
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.bytes += bytes.len() as u64;
        Ok(self.writer.write_all(bytes)?)
    }
}

/// When an object goes into the differential document. The full one has every object.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Inclusion {
    IfChanged,
    Always,
}

impl Inclusion {
    #[inline]
    pub fn always_if(condition: bool) -> Self {
        if condition { Self::Always } else { Self::IfChanged }
    }
}

/// One walk over a dataset, which writes the full document, the differential one, or both.
pub struct Job<'a, 'w> {
    pub dataset: &'a dyn Dataset,
    pub findings: &'a Findings,
    pub comparison: &'a mut dyn Comparison,
    pub earlier: EarlierSets<'a>,
    pub progress: &'a mut ProgressCounter,
    /// Must be shown each object of the feed's share once, as far as the format carries it.
    pub census: &'a mut CensusCounter,
    pub outputs: &'a mut [Output<'w>],
}

impl Job<'_, '_> {
    /// The same job, for a walk that writes to other `outputs`.
    pub(super) fn writing_to<'b, 'v>(&'b mut self, outputs: &'b mut [Output<'v>]) -> Job<'b, 'v> {
        let Self { dataset, findings, earlier, .. } = *self;
        let Self { comparison, progress, census, .. } = self;
        Job { dataset, findings, comparison: *comparison, earlier, progress, census, outputs }
    }

    /// For an object that is rendered in order, and by no [`section`](super::section).
    pub(super) fn object(&mut self, item: Item, xml: &Xml, inclusion: Inclusion) -> Result<bool> {
        let mut fingerprint = Vec::with_capacity(128);
        item.check(xml, self.findings);
        item.put(&xml.bytes, &[], &[], &mut fingerprint);
        self.emit(item.kind, &fingerprint, &xml.bytes, inclusion)
    }

    /// Gives an object to the documents that need it, and says whether it differs.
    #[inline]
    pub(super) fn emit(
        &mut self,
        kind: ObjectKind,
        fingerprint: &[u8],
        xml: &[u8],
        inclusion: Inclusion,
    ) -> Result<bool> {
        ensure!(
            is_readable(xml),
            "{kind} {}: it is too large for a recipient to read, and no part of it can be left \
             out. Shorten its longest values",
            String::from_utf8_lossy(key(fingerprint))
        );
        self.comparison.observe(xml);
        let differs = self.comparison.differs(fingerprint)?;
        self.write(kind, xml, differs || inclusion == Inclusion::Always)?;
        Ok(differs)
    }

    /// Writes an object to the full document, and if it `is_changed` to the differential one.
    #[inline]
    pub(super) fn write(&mut self, kind: ObjectKind, xml: &[u8], is_changed: bool) -> Result<()> {
        self.progress.tick();
        for output in self.outputs.iter_mut().filter(|output| is_changed || output.header.is_full())
        {
            ensure!(!xml.is_empty(), "a {kind} that a document needs was taken for unchanged");
            Counts::add(&mut output.counts.objects, kind);
            output.write(xml)?;
        }
        Ok(())
    }
}
