//! One walk over a snapshot, which leaves the files of one or two sets in a folder.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use anyhow::Result;
use xxhash_rust::xxh3::xxh3_128;

use super::compare::{Comparer, Turnover};
use super::executable;
use super::shared::SharedSnapshot;
use crate::format::{Base, Counts, EarlierSets, Job, Output};
use crate::model::{self, SetHeader, SetType, Timestamp};
use crate::publish::feed::Feed;
use crate::publish::ledger::{DataSet, Edition, FeedHistory, Issued, PendingReport, SetKinds};
use crate::seal::{PlainFiles, Sealer, SetFile, SetWriter};
use crate::snapshot::{Census, CensusCounter};
use crate::spool::Archive;
use crate::support::findings::Findings;
use crate::support::progress::ProgressCounter;

/// All that the sets of one edition are made from.
pub struct SetBuilder<'a> {
    pub feed: &'a Feed,
    pub snapshot: &'a SharedSnapshot,
    pub edition: &'a Edition,
    pub history: &'a FeedHistory,
    /// The sets that an incremental one may follow, and their fingerprints.
    pub bases: &'a [Issued<'a>],
    pub fingerprints: &'a [Archive],
    pub findings: &'a Findings,
}

/// What a walk has measured, for the guard.
pub struct Measurement {
    pub census: Census,
    pub turnover: BTreeMap<model::ObjectKind, Turnover>,
}

/// Sets whose text is all written. Dropped before [`finish`](Self::finish), they leave no file.
pub struct Draft<'a> {
    pub measurement: Measurement,
    builder: &'a SetBuilder<'a>,
    folder: &'a Path,
    comparer: Comparer<'a>,
    sets: Vec<DraftSet>,
}

struct DraftSet {
    writer: Box<dyn SetWriter>,
    header: SetHeader,
    counts: Counts,
    xml_bytes: u64,
    report: Option<String>,
}

impl<'a> SetBuilder<'a> {
    /// Writes the sets to `folder`, the incremental one first, and their fingerprints to `prints`.
    /// Without a `sealer` they are plain XML.
    pub fn draft(
        &'a self,
        kinds: SetKinds,
        sealer: Option<&Sealer>,
        folder: &'a Path,
        prints: &Path,
    ) -> Result<Draft<'a>> {
        let mut headers = Vec::new();
        if kinds.incremental {
            headers.push(self.header(SetType::Differential));
        }
        if kinds.full {
            headers.push(self.header(self.feed.full_set_type()));
        }
        let mut writers = Vec::new();
        for header in headers {
            let Feed { format, part_size, .. } = *self.feed;
            let name = format.set_name(&header);
            let writer = match format.properties().layout {
                Some(layout) => layout.create(folder, &name, part_size, sealer)?,
                None => Box::new(PlainFiles::new(folder)),
            };
            writers.push((writer, header));
        }
        let mut outputs: Vec<_> = writers
            .iter_mut()
            .map(|(writer, header)| Output::new(header.clone(), writer.as_mut()))
            .collect();
        let (comparer, measurement) = self.walk("sealing", &mut outputs, prints)?;
        let written: Vec<_> =
            outputs.into_iter().map(|it| (it.counts, it.bytes, it.report)).collect();
        let sets = writers.into_iter().zip(written).map(
            |((writer, header), (counts, xml_bytes, report))| DraftSet {
                writer,
                header,
                counts,
                xml_bytes,
                report,
            },
        );
        Ok(Draft { measurement, builder: self, folder, comparer, sets: sets.collect() })
    }

    /// Walks as for a full set, and keeps nothing. `scratch` is a folder to work in.
    pub fn dry_run(&self, scratch: &Path) -> Result<Measurement> {
        let mut sink = io::sink();
        let outputs = &mut [Output::new(self.header(self.feed.full_set_type()), &mut sink)];
        Ok(self.walk("trying", outputs, scratch)?.1)
    }

    fn walk(
        &self,
        task: &str,
        outputs: &mut [Output],
        prints: &Path,
    ) -> Result<(Comparer<'a>, Measurement)> {
        let Self { feed, snapshot, findings, .. } = *self;
        let objects = snapshot.read(feed, |dataset| {
            model::relations_by_object().iter().map(|all| dataset.count(&all[0])).sum()
        });
        let progress = &mut ProgressCounter::new(format!("{}: {task}", feed.name), Some(objects));
        let mut comparer = Comparer::new(prints, self.fingerprints)?;
        let settings = format!("{} {:?}", feed.format.properties().name, feed.options());
        let context = executable::digest().map(|program| program ^ xxh3_128(settings.as_bytes()));
        let earlier = EarlierSets { bases: self.fingerprints, context };
        let mut census = CensusCounter::default();
        snapshot.read(feed, |dataset| {
            let comparison = &mut comparer;
            let census = &mut census;
            let job = Job { dataset, findings, comparison, earlier, progress, census, outputs };
            feed.format.write(job, feed.options())
        })?;
        let mut columns = snapshot.snapshot.column_names()?;
        let is_carried = |column: &String| {
            let relation = column.split('.').next().and_then(model::relation);
            relation.is_some_and(|relation| feed.format.carries(relation))
        };
        if let Some(columns) = &mut columns {
            columns.retain(is_carried);
        }
        let turnover = std::mem::take(&mut comparer.turnover);
        Ok((comparer, Measurement { census: census.finish(columns), turnover }))
    }

    fn header(&self, set_type: SetType) -> SetHeader {
        let format = self.feed.format;
        let Edition { day, as_of, revision, .. } = self.edition;
        let mut header = self.feed.header(set_type, *day, *as_of);
        // A deposit is named by its watermark, which a late snapshot can move to the next one's date.
        let earlier = self.history.issued().rev().filter(|issued| issued.edition.day < *day);
        let taken: Vec<_> = earlier.take(64).map(|issued| &issued.set.name).collect();
        let is_taken =
            |revision| taken.contains(&&format.set_name(&SetHeader { revision, ..header.clone() }));
        header.revision =
            (0..64).rfind(|revision| is_taken(*revision)).map_or(0, |last| last + 1) + revision;
        let bases = if header.is_full() { &[] } else { self.bases }.iter().map(
            |Issued { edition, set }| Base {
                day: edition.day,
                is_full: set.is_full,
                content: &set.content,
            },
        );
        format.set_ids(&mut header, &bases.collect::<Vec<_>>());
        header
    }
}

impl Draft<'_> {
    /// Completes the files, and keeps the fingerprints.
    pub fn finish(self) -> Result<(Vec<DataSet>, Census)> {
        let SetBuilder { feed, findings, .. } = *self.builder;
        findings.close_journal()?;
        feed.require_no_findings(&findings.summary())?;
        let content = self.comparer.commit()?;
        let finished = self.sets.into_iter().map(|set| {
            let DraftSet { writer, header, counts, xml_bytes, report } = set;
            let name = feed.format.set_name(&header);
            let write_report = |xml: &String| {
                SetFile::write(self.folder, &format!("{name}.report.xml"), xml.as_bytes())
            };
            let report_file = report.as_ref().map(write_report).transpose()?;
            let pending = feed.reporting.as_ref().and(report);
            Ok(DataSet {
                is_full: header.is_full(),
                name,
                content: content.clone(),
                counts,
                files: writer.finish()?,
                xml_bytes,
                findings: findings.summary().count(),
                breaches: findings.summary().breaches(),
                sealed_at: Timestamp::now(),
                report: pending.map(|xml| PendingReport { id: header.id, xml }),
                report_file,
                ..DataSet::default()
            })
        });
        Ok((finished.collect::<Result<_>>()?, self.measurement.census))
    }
}
