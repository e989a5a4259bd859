//! One walk over all objects of a kind, on several cores.
//!
//! Rows are merged in order. Objects are then put together and rendered side by side, and at last
//! compared and written in order. So the number of cores shows in no document and in no finding.

use anyhow::Result;

use super::fingerprint::{EarlierSets, Fingerprint, Item, Source};
use super::job::Job;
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
    source: Option<Source>,
    /// How many findings the batch had before this object.
    findings_before: usize,
}

impl Entry {
    /// The notes of an earlier set, if no document needs the object so long as they still hold.
    #[inline]
    pub fn earlier_notes(&self) -> Option<&[u8]> {
        (!self.fingerprint.is_empty()).then(|| self.fingerprint().notes)
    }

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
    pub fn emit(&self, job: &mut Job, kind: ObjectKind, is_pinned: bool) -> Result<bool> {
        job.emit(kind, &self.fingerprint, &self.xml.bytes, is_pinned)
    }
}

/// What one thread works on.
struct Batch<S, M> {
    entries: Vec<(Entry, S)>,
    memory: M,
    /// How many of them have got through the latest step.
    length: usize,
    findings: Findings,
}

/// Takes each object of `groups` whose key is `wanted` through `render`, on any thread, and then
/// through `finish`, in order. `S` is what a format carries from the one to the other, and `M` is
/// memory that `render` uses again for each object.
pub fn walk<'j, 'w, S: Default, M: Default>(
    job: &mut Job<'j, 'w>,
    kind: ObjectKind,
    (mut groups, mut wanted): (RowGroups, impl FnMut(&[u8]) -> bool + Send),
    render: impl Fn(&mut Entry, &mut S, &mut M, &Findings) -> Result<()> + Sync,
    mut finish: impl FnMut(&mut Job<'j, 'w>, &Entry, &S) -> Result<()> + Send,
) -> Result<()> {
    // A full set renders everything, so it owes nothing to what an earlier set has noted.
    let is_full = job.outputs.iter().any(|output| output.header.is_full());
    let earlier = if is_full { EarlierSets { bases: &[], ..job.earlier } } else { job.earlier };
    let (mut cursor, findings) = (earlier.cursor(kind)?, job.findings);

    let read = |batch: &mut Batch<S, M>| {
        let mut bytes = 0;
        batch.length = 0;
        batch.entries.retain(|(entry, _)| entry.rows.len() <= REUSED_BYTES);
        while batch.length < BATCH_OBJECTS && bytes < BATCH_BYTES {
            if batch.length == batch.entries.len() {
                batch.entries.push(Default::default());
            }
            let Entry { rows, fingerprint, .. } = &mut batch.entries[batch.length].0;
            let Some(key) = groups.next(&mut wanted, rows)? else { return Ok(Remaining::Nothing) };
            cursor.find(key)?.unwrap_or_default().clone_into(fingerprint);
            (batch.length, bytes) = (batch.length + 1, bytes + rows.len());
        }
        Ok(Remaining::More)
    };
    let work = |batch: &mut Batch<S, M>| {
        for (entry, state) in &mut batch.entries[..std::mem::take(&mut batch.length)] {
            entry.source = earlier.source(&entry.rows);
            if entry.source.is_none_or(|source| source != entry.fingerprint().source) {
                entry.fingerprint.clear();
            }
            entry.findings_before = batch.findings.held();
            entry.notes.clear();
            entry.xml.clear();
            render(entry, state, &mut batch.memory, &batch.findings)?;
            batch.length += 1;
        }
        Ok(())
    };
    let finish = |batch: &mut Batch<S, M>| {
        batch.findings.release(findings);
        batch.entries[..batch.length]
            .iter()
            .try_for_each(|(entry, state)| finish(job, entry, state))
    };
    let new_batch = || Batch {
        entries: Vec::new(),
        memory: M::default(),
        length: 0,
        findings: findings.holding(),
    };
    jobs::in_order(Threads::SpareCores, new_batch, read, work, finish)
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
            self.push(fingerprint).map(|()| false)
        }

        fn end(&mut self, _: &mut dyn FnMut(&str) -> Result<()>) -> Result<()> {
            self.end_run("host")
        }

        fn set_dry_run(&mut self, _: bool) {}

        fn digest(&self) -> String {
            String::new()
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
            host.split(':').for_each(|cell| Cell::from(cell).put(&mut row));
            (Host::own(), row)
        }));
        let (findings, mut today) =
            (&Findings::default(), ArchiveWriter::create(path, KIND).unwrap());
        let job = &mut Job {
            dataset,
            findings,
            comparison: &mut today,
            earlier: EarlierSets { bases, context },
            progress: &mut ProgressCounter::new("", None),
            census: &mut Default::default(),
            outputs: &mut [],
        };
        let render = |entry: &mut Entry, (): &mut (), (): &mut (), findings: &Findings| {
            if entry.earlier_notes().is_none() {
                let name = String::from_utf8(key(own_row(&entry.rows)).to_vec())?;
                if entry.rows.ends_with(b"!") {
                    findings.repair("host", &name, "it is odd");
                }
                entry.xml.bytes.clone_from(&entry.rows);
                entry.record(Item::new(ObjectKind::Host, &name, &name), findings);
            }
            Ok(())
        };
        let mut names = Vec::new();
        let finish = |job: &mut Job, entry: &Entry, (): &()| {
            names.extend(entry.fingerprint().key.iter().filter(|_| !entry.xml.bytes.is_empty()));
            entry.emit(job, ObjectKind::Host, false).map(drop)
        };
        let groups = RowGroups::new(dataset, Host::relations(), findings, |_| true).unwrap();
        walk(job, ObjectKind::Host, (groups, |_: &[u8]| true), render, finish).unwrap();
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
        let (yesterday, today) = ("a:1 b:1 c:! d:1 f:1", "a:1 b:2 c:! e:1 f:1");

        let (names, carried_on) = walk(today, &[base(yesterday)], Some(1));
        assert_eq!(names, "bce");
        assert_eq!(walk(today, &[carried_on], Some(1)).0, "c");
        assert_eq!(walk(today, &[base("a:2 f:1"), base(yesterday)], Some(1)).0, "abce");
        assert_eq!(walk(today, &[base(yesterday)], Some(2)).0, "abcef");
        assert_eq!(walk(today, &[walk(yesterday, &[], None).1], None).0, "abcef");
    }
}
