//! One walk over all objects of a kind, on several cores.
//!
//! Rows are merged in order. Objects are then put together and rendered side by side, and at last
//! compared and written in order. So the number of cores shows in no document and in no finding.

use anyhow::Result;

use super::fingerprint::{EarlierCursor, EarlierSets, Fingerprint, Item, SourceDigest};
use super::job::{Inclusion, Job};
use super::xml::Xml;
use crate::model::cell::key;
use crate::model::{ObjectKind, RowGroups, own_row};
use crate::support::findings::Findings;
use crate::support::jobs::{self, Remaining, Threads};

/// A batch and its XML fit a core's own cache.
const BATCH_OBJECTS: usize = 256;
const BATCH_BYTES: usize = 256 << 10;
/// The memory of an object with more rows than this is not used again, or it would stay for ever.
const REUSED_BYTES: usize = 4 << 10;

/// One object, on its way from rows to a document.
#[derive(Default)]
pub struct Entry {
    pub rows: Vec<u8>,
    /// It stays empty if the object is known to be unchanged.
    pub xml: Xml,
    /// For the format to fill before it [records](Self::record) the object.
    pub notes: Vec<u8>,
    /// An earlier set's if that came from the same rows, until today's is recorded.
    fingerprint: Vec<u8>,
    source: Option<SourceDigest>,
    /// How many findings the batch had before this object.
    findings_before: usize,
}

impl Entry {
    /// The notes of an earlier set, if no document needs the object so long as they still hold.
    #[inline]
    pub fn earlier_notes(&self) -> Option<&[u8]> {
        (!self.fingerprint.is_empty()).then(|| self.fingerprint().notes)
    }

    /// Whether the batch has gained a finding since this object began.
    #[inline]
    pub fn has_findings(&self, findings: &Findings) -> bool {
        findings.held() > self.findings_before
    }

    /// Takes the fingerprint of the XML that has been rendered.
    #[inline]
    pub fn record(&mut self, item: Item, findings: &Findings) {
        item.check(&self.xml, findings);
        let source = self.source.filter(|_| !self.has_findings(findings));
        let source = source.as_ref().map_or(&[][..], |source| source);
        // Earlier fingerprints are sought in the order of the rows, which a repaired name may not have.
        let item = Item { key: key(own_row(&self.rows)), ..item };
        item.put(&self.xml.bytes, source, &self.notes, &mut self.fingerprint);
    }

    #[inline]
    pub fn fingerprint(&self) -> Fingerprint<'_> {
        Fingerprint::read(&self.fingerprint)
    }

    /// Gives it to the comparison and to the documents that need it, and says whether it differs.
    #[inline]
    pub fn emit(&self, job: &mut Job, kind: ObjectKind, inclusion: Inclusion) -> Result<bool> {
        job.emit(kind, &self.fingerprint, &self.xml.bytes, inclusion)
    }
}

/// How a format turns the objects of one kind into XML. Several threads use it at once.
pub trait Renderer: Sync {
    /// What is known of an object once it is rendered, and is needed at its turn. Each is used again
    /// for a later object, so [`render`](Self::render) must set all that will be read.
    type Outcome: Default;
    /// Memory that one thread uses again for each object.
    type Buffers: Default;

    const KIND: ObjectKind;

    /// Whether the object with this key belongs in the documents. No other's rows are read.
    fn has(&self, key: &[u8]) -> bool;

    /// Whether this walk needs the object that has this place, from 0, among those that belong.
    fn needs(&self, _place: usize) -> bool {
        true
    }

    /// Makes what it can of the entry's rows. The `findings` wait for the object's turn.
    fn render(
        &self,
        entry: &mut Entry,
        outcome: &mut Self::Outcome,
        buffers: &mut Self::Buffers,
        findings: &Findings,
    ) -> Result<()>;
}

/// What a format does with each object after its [`Renderer`]. One thread uses it at a time.
pub trait Collector<Outcome>: Send {
    /// Gets every object that was rendered, in the order of their keys, up to the first that failed.
    fn collect(&mut self, job: &mut Job, entry: &Entry, outcome: &Outcome) -> Result<()>;
}

/// What one thread works on.
struct Batch<R: Renderer> {
    entries: Vec<(Entry, R::Outcome)>,
    buffers: R::Buffers,
    /// How many of the entries have got through the latest step.
    length: usize,
    findings: Findings,
}

/// Takes the objects of `groups` through `renderer`, on any thread, and then through `collector`.
pub fn walk<R: Renderer>(
    job: &mut Job,
    mut groups: RowGroups,
    renderer: &R,
    collector: &mut impl Collector<R::Outcome>,
) -> Result<()> {
    // A full set renders everything, so it owes nothing to what an earlier set has noted.
    let is_full = job.outputs.iter().any(|output| output.header.is_full());
    let earlier = if is_full { EarlierSets { bases: &[], ..job.earlier } } else { job.earlier };
    let mut cursor = earlier.cursor(R::KIND)?;
    let findings = job.findings;

    let mut belonging = 0;
    let mut is_wanted = |key: &[u8]| {
        if !renderer.has(key) {
            return false;
        }
        belonging += 1;
        renderer.needs(belonging - 1)
    };
    jobs::in_order(
        Threads::SpareCores,
        || Batch::<R>::new(findings),
        |batch| batch.read(&mut groups, &mut is_wanted, &mut cursor),
        |batch| batch.render(renderer, earlier),
        |batch| batch.collect(job, collector),
    )
}

impl<R: Renderer> Batch<R> {
    fn new(findings: &Findings) -> Self {
        let findings = findings.holding();
        Self { entries: Vec::new(), buffers: R::Buffers::default(), length: 0, findings }
    }

    /// Takes the rows of the next objects, each with its earlier fingerprint.
    fn read(
        &mut self,
        groups: &mut RowGroups,
        mut is_wanted: impl FnMut(&[u8]) -> bool,
        cursor: &mut EarlierCursor,
    ) -> Result<Remaining> {
        let mut bytes = 0;
        self.length = 0;
        self.entries.retain(|(entry, _)| entry.rows.len() <= REUSED_BYTES);
        while self.length < BATCH_OBJECTS && bytes < BATCH_BYTES {
            if self.length == self.entries.len() {
                self.entries.push(Default::default());
            }
            let Entry { rows, fingerprint, .. } = &mut self.entries[self.length].0;
            let Some(key) = groups.next(&mut is_wanted, rows)? else {
                return Ok(Remaining::Nothing);
            };
            cursor.find(key)?.unwrap_or_default().clone_into(fingerprint);
            self.length += 1;
            bytes += rows.len();
        }
        Ok(Remaining::More)
    }

    fn render(&mut self, renderer: &R, earlier: EarlierSets) -> Result<()> {
        for (entry, outcome) in &mut self.entries[..std::mem::take(&mut self.length)] {
            entry.source = earlier.source(&entry.rows);
            if entry.source.is_none_or(|source| source != entry.fingerprint().source) {
                entry.fingerprint.clear();
            }
            entry.findings_before = self.findings.held();
            entry.notes.clear();
            entry.xml.clear();
            renderer.render(entry, outcome, &mut self.buffers, &self.findings)?;
            self.length += 1;
        }
        Ok(())
    }

    fn collect(&self, job: &mut Job, collector: &mut impl Collector<R::Outcome>) -> Result<()> {
        self.findings.release(job.findings);
        for (entry, outcome) in &self.entries[..self.length] {
            collector.collect(job, entry, outcome)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::format::Comparison;
    use crate::model::cell::Cell;
    use crate::model::{Host, Object};
    use crate::spool::{Archive, ArchiveWriter, Kind};
    use crate::store::MemoryDataset;
    use crate::support::progress::ProgressCounter;

    const KIND: Kind = Kind { name: "test", version: 2 };

    impl Comparison for ArchiveWriter {
        fn begin(&mut self, _: ObjectKind) -> Result<()> {
            Ok(())
        }

        fn differs(&mut self, fingerprint: &[u8]) -> Result<bool> {
            self.push(fingerprint)?;
            Ok(false)
        }

        fn end(&mut self, _: &mut dyn FnMut(&str) -> Result<()>) -> Result<()> {
            self.end_run("host")
        }

        fn set_dry_run(&mut self, _: bool) {}

        fn digest(&self) -> String {
            String::new()
        }
    }

    struct HostRenderer;

    impl Renderer for HostRenderer {
        type Outcome = ();
        type Buffers = ();

        const KIND: ObjectKind = ObjectKind::Host;

        fn has(&self, _: &[u8]) -> bool {
            true
        }

        fn render(
            &self,
            entry: &mut Entry,
            (): &mut (),
            (): &mut (),
            findings: &Findings,
        ) -> Result<()> {
            if entry.earlier_notes().is_none() {
                let name = String::from_utf8(key(own_row(&entry.rows)).to_vec())?;
                if entry.rows.ends_with(b"!") {
                    findings.repair("host", &name, "it is odd");
                }
                entry.xml.bytes.clone_from(&entry.rows);
                entry.record(Item::new(ObjectKind::Host, &name, &name), findings);
            }
            Ok(())
        }
    }

    /// Gathers the names of those that have XML.
    impl Collector<()> for Vec<u8> {
        fn collect(&mut self, job: &mut Job, entry: &Entry, (): &()) -> Result<()> {
            if !entry.xml.bytes.is_empty() {
                self.extend(entry.fingerprint().key);
            }
            entry.emit(job, ObjectKind::Host, Inclusion::IfChanged)?;
            Ok(())
        }
    }

    /// Walks hosts that are written as `name:roid`, of which one with the ROID `!` has a finding.
    /// Gives the names of those that had to be rendered, and the fingerprints.
    fn rendered(
        hosts: &str,
        bases: &[Archive],
        context: Option<u128>,
        path: &Path,
    ) -> (String, Archive) {
        let dataset = &MemoryDataset::new(hosts.split(' ').map(|host| {
            let mut row = Vec::new();
            for cell in host.split(':') {
                Cell::from(cell).put(&mut row);
            }
            (Host::own(), row)
        }));
        let findings = &Findings::default();
        let mut today = ArchiveWriter::create(path, KIND).unwrap();
        let job = &mut Job {
            dataset,
            findings,
            comparison: &mut today,
            earlier: EarlierSets { bases, context },
            progress: &mut ProgressCounter::new("", None),
            census: &mut Default::default(),
            outputs: &mut [],
        };
        let mut names = Vec::new();
        let groups = RowGroups::new(dataset, Host::relations(), findings, |_| true).unwrap();
        walk(job, groups, &HostRenderer, &mut names).unwrap();
        today.end(&mut |_| Ok(())).and_then(|()| today.commit(path)).unwrap();
        (String::from_utf8(names).unwrap(), Archive::open(path, KIND).unwrap())
    }

    #[test]
    fn only_what_has_the_same_rows_and_no_finding_in_every_base_is_passed_over() {
        let folder = tempfile::tempdir().unwrap();
        let walk = |hosts, bases: &[Archive], context| {
            rendered(hosts, bases, context, &folder.path().join("it"))
        };
        let base = |hosts| walk(hosts, &[], Some(1)).1;
        let yesterday = "a:1 b:1 c:! d:1 f:1";
        let today = "a:1 b:2 c:! e:1 f:1";

        let (names, carried_on) = walk(today, &[base(yesterday)], Some(1));
        assert_eq!(names, "bce");
        assert_eq!(walk(today, &[carried_on], Some(1)).0, "c");
        assert_eq!(walk(today, &[base("a:2 f:1"), base(yesterday)], Some(1)).0, "abce");
        assert_eq!(walk(today, &[base(yesterday)], Some(2)).0, "abcef");
        assert_eq!(walk(today, &[walk(yesterday, &[], None).1], None).0, "abcef");
    }
}
