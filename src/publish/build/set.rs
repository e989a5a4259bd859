//! One walk over a snapshot, which leaves the files of one or two sets in a folder.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use anyhow::{Result, bail};

use super::compare::{Comparer, Turnover};
use crate::format::{Base, Counts, Job, Output};
use crate::model::{self, Dataset, Heading, Timestamp};
use crate::publish::feed::Feed;
use crate::publish::ledger::{DataSet, Edition, History, Issued, Kinds, Notice};
use crate::seal::{Sealer, SetWriter};
use crate::snapshot::{Census, CensusCounter, Snapshot};
use crate::spool::Archive;
use crate::support::durable::{self, Access};
use crate::support::findings::Findings;
use crate::support::progress::Ticker;
use crate::support::text::counted;

/// All that the sets of one edition are made from.
pub struct Issue<'a> {
    pub feed: &'a Feed,
    pub snapshot: &'a Snapshot,
    pub edition: &'a Edition,
    pub history: &'a History,
    /// The sets that an incremental one may follow, and their fingerprints.
    pub bases: &'a [Issued<'a>],
    pub fingerprints: &'a [Archive],
    pub findings: &'a Findings,
}

/// What a walk has measured, for the guard.
pub struct Measurement {
    pub census: Census,
    pub turnover: BTreeMap<&'static str, Turnover>,
}

/// Sets whose text is all written. Dropped before [`finish`](Self::finish), they leave no file.
pub struct Draft<'a> {
    pub measurement: Measurement,
    issue: &'a Issue<'a>,
    folder: &'a Path,
    comparer: Comparer<'a>,
    sets: Vec<DraftSet>,
}

struct DraftSet {
    writer: Box<dyn SetWriter>,
    heading: Heading,
    counts: Counts,
    xml_bytes: u64,
    report: Option<String>,
}

impl<'a> Issue<'a> {
    /// Writes the sets to `folder`, the incremental one first, and their fingerprints to `prints`.
    /// Without a `sealer` they are plain XML.
    pub fn draft(
        &'a self,
        kinds: Kinds,
        sealer: Option<&Sealer>,
        folder: &'a Path,
        prints: &Path,
    ) -> Result<Draft<'a>> {
        let kinds = [(false, kinds.incremental), (true, kinds.full)];
        let mut writers = Vec::new();
        for (full, _) in kinds.into_iter().filter(|(_, wanted)| *wanted) {
            let heading = self.heading(full);
            let Feed { format, part_size, .. } = *self.feed;
            let name = format.set_name(&heading);
            writers.push((
                format.format().layout().create(folder, &name, part_size, sealer)?,
                heading,
            ));
        }
        let mut outputs: Vec<_> = writers
            .iter_mut()
            .map(|(writer, heading)| Output::new(heading.clone(), writer.as_mut()))
            .collect();
        let (comparer, measurement) = self.walk("sealing", &mut outputs, prints)?;
        let written =
            Vec::from_iter(outputs.into_iter().map(|it| (it.counts, it.bytes, it.report)));
        let sets = writers.into_iter().zip(written).map(
            |((writer, heading), (counts, xml_bytes, report))| DraftSet {
                writer,
                heading,
                counts,
                xml_bytes,
                report,
            },
        );
        Ok(Draft { measurement, issue: self, folder, comparer, sets: sets.collect() })
    }

    /// Walks as for a full set, and keeps nothing. `scratch` is a folder to work in.
    pub fn dry_run(&self, scratch: &Path) -> Result<Measurement> {
        let mut sink = io::sink();
        let outputs = &mut [Output::new(self.heading(true), &mut sink)];
        Ok(self.walk("trying", outputs, scratch)?.1)
    }

    fn walk(
        &self,
        task: &str,
        outputs: &mut [Output],
        prints: &Path,
    ) -> Result<(Comparer<'a>, Measurement)> {
        let Self { feed, snapshot, findings, .. } = *self;
        let objects = model::families().iter().map(|family| snapshot.count(&family[0])).sum();
        let progress = Ticker::new(format!("{}: {task}", feed.name), Some(objects));
        let mut comparer = Comparer::new(prints, self.fingerprints, progress)?;
        let mut census = CensusCounter::default();
        let job = Job {
            dataset: snapshot,
            findings,
            comparison: &mut comparer,
            census: &mut census,
            outputs,
        };
        feed.format.write(job, feed.options())?;
        let mut columns = snapshot.column_names()?;
        let is_carried = |column: &String| {
            let relation = column.split('.').next().and_then(model::relation);
            relation.is_some_and(|relation| feed.format.carries(relation))
        };
        columns.iter_mut().for_each(|columns| columns.retain(is_carried));
        let turnover = std::mem::take(&mut comparer.turnover);
        Ok((comparer, Measurement { census: census.finish(columns), turnover }))
    }

    /// Refuses data with findings, if the feed is strict.
    pub fn require_no_findings(&self) -> Result<()> {
        let summary = self.findings.summary();
        if let (true, [first, ..]) = (self.feed.strict, &summary.lines()[..]) {
            bail!(
                "strict is set, and the data has {}, such as \"{first}\". Mend the database and \
                 run `noonday export --redo`",
                counted(summary.count(), "finding")
            );
        }
        Ok(())
    }

    fn heading(&self, full: bool) -> Heading {
        let (format, Edition { day, as_of, revision, .. }) = (self.feed.format, self.edition);
        let mut heading = self.feed.heading(full, *day, *as_of);
        // A deposit is named by its watermark, which a late snapshot can move to the next one's date.
        let earlier = self.history.issued().rev().filter(|issued| issued.edition.day < *day);
        let taken: Vec<_> = earlier.take(64).map(|issued| &issued.set.name).collect();
        let is_taken =
            |revision| taken.contains(&&format.set_name(&Heading { revision, ..heading.clone() }));
        heading.revision =
            (0..64).rfind(|revision| is_taken(*revision)).map_or(0, |last| last + 1) + revision;
        let bases = if full { &[] } else { self.bases }.iter().map(|Issued { edition, set }| {
            Base { day: edition.day, is_full: set.is_full, content: &set.content }
        });
        format.set_ids(&mut heading, &Vec::from_iter(bases));
        heading
    }
}

impl Draft<'_> {
    /// Completes the files, and keeps the fingerprints.
    pub fn finish(self) -> Result<(Vec<DataSet>, Census)> {
        let Issue { feed, findings, .. } = *self.issue;
        findings.close_journal()?;
        self.issue.require_no_findings()?;
        let content = self.comparer.commit()?;
        let finished = self.sets.into_iter().map(|set| {
            let DraftSet { writer, heading, counts, xml_bytes, report } = set;
            let name = feed.format.set_name(&heading);
            if let Some(xml) = &report {
                let path = self.folder.join(format!("{name}.report.xml"));
                durable::write(&path, xml.as_bytes(), Access::Shared)?;
            }
            let notice = feed.reporting.as_ref().and(report);
            Ok(DataSet {
                is_full: heading.is_full(),
                name,
                content: content.clone(),
                counts,
                files: writer.finish()?,
                xml_bytes,
                findings: findings.summary().count(),
                sealed_at: Timestamp::now(),
                report: notice.map(|xml| Notice { id: heading.id, xml }),
                ..DataSet::default()
            })
        });
        Ok((finished.collect::<Result<_>>()?, self.measurement.census))
    }
}
