//! One walk over a snapshot, which leaves the sealed files of one or two sets in a folder.

use std::path::Path;

use anyhow::{Result, bail};
use chrono::NaiveDate;

use super::Feed;
use super::compare::Comparer;
use super::history::{DataSet, History, Issued, Kinds, Notice};
use super::snapshot::Snapshot;
use crate::format::{Job, Output};
use crate::model::{self, Dataset, Heading, Timestamp};
use crate::seal::Sealer;
use crate::spool::Archive;
use crate::support::durable::{self, Access};
use crate::support::findings::Findings;
use crate::support::progress::Ticker;
use crate::support::text::counted;

pub struct Issue<'a> {
    pub feed: &'a Feed,
    pub snapshot: &'a Snapshot,
    pub day: NaiveDate,
    pub revision: u32,
    pub as_of: Timestamp,
    pub kinds: Kinds,
    pub history: &'a History,
    /// The sets that an incremental one may follow, and their fingerprints.
    pub bases: &'a [Issued<'a>],
    pub fingerprints: &'a [Archive],
    pub guarded: bool,
    /// None leaves plain XML.
    pub sealer: Option<&'a Sealer>,
    pub findings: &'a Findings,
}

impl Issue<'_> {
    /// Writes the sets to `folder`, the incremental one first, and their fingerprints to `prints`.
    pub fn write(self, folder: &Path, prints: &Path) -> Result<Vec<DataSet>> {
        let Self { feed, findings, .. } = self;
        let kinds = [(false, self.kinds.incremental), (true, self.kinds.full)];
        let mut sets = Vec::new();
        for (full, _) in kinds.into_iter().filter(|(_, wanted)| *wanted) {
            let heading = self.heading(full);
            sets.push((feed.format.files(feed, folder, &heading, self.sealer)?, heading));
        }
        let mut outputs: Vec<_> = sets
            .iter_mut()
            .map(|(writer, heading)| Output::new(heading.clone(), writer.as_mut()))
            .collect();
        let objects = model::families().iter().map(|family| self.snapshot.count(&family[0])).sum();
        let progress = Ticker::new(format!("{}: sealing", feed.name), Some(objects));
        let mut comparer =
            Comparer::new(prints, self.fingerprints, self.guarded.then_some(feed), progress)?;
        let job = Job {
            dataset: self.snapshot,
            findings,
            comparison: &mut comparer,
            outputs: &mut outputs,
        };
        let written = feed.format.write(feed, job);
        let summary = findings.summary();
        summary.warn(&feed.label());
        written?;
        findings.close_journal()?;
        if let (true, [first, ..]) = (feed.strict, &summary.lines()[..]) {
            bail!(
                "strict is set, and the data has {}, such as \"{first}\". Mend the database and \
                 run `noonday export --redo`",
                counted(summary.count(), "finding")
            );
        }
        let measures: Vec<_> = outputs
            .into_iter()
            .map(|output| (output.counts, output.bytes, output.report))
            .collect();
        let content = comparer.commit()?;
        let finished = sets.into_iter().zip(measures).map(
            |((writer, heading), (counts, xml_bytes, report))| {
                let name = feed.format.set_name(&heading);
                if let Some(xml) = &report {
                    durable::write(
                        &folder.join(format!("{name}.report.xml")),
                        xml.as_bytes(),
                        Access::Shared,
                    )?;
                }
                Ok(DataSet {
                    id: 0,
                    is_full: heading.is_full(),
                    name,
                    content: content.clone(),
                    counts,
                    files: writer.finish()?,
                    xml_bytes,
                    findings: summary.count(),
                    sealed_at: Timestamp::now(),
                    files_delivered: 0,
                    delivered_at: None,
                    report: report
                        .filter(|_| feed.reporting.is_some())
                        .map(|xml| Notice { id: heading.id, xml }),
                    reported_at: None,
                })
            },
        );
        finished.collect()
    }

    fn heading(&self, full: bool) -> Heading {
        let format = self.feed.format;
        let mut heading = self.feed.heading(full, self.day, self.as_of.whole_seconds());
        // A deposit is named by its watermark, which a late snapshot can move to the next one's date.
        let earlier =
            self.history.issued().rev().filter(|issued| issued.edition.day < self.day).take(64);
        let taken: Vec<_> = earlier.map(|issued| &issued.set.name).collect();
        let is_taken =
            |revision| taken.contains(&&format.set_name(&Heading { revision, ..heading.clone() }));
        heading.revision = (0..64).rfind(|revision| is_taken(*revision)).map_or(0, |last| last + 1)
            + self.revision;
        format.link(&mut heading, if full { &[] } else { self.bases });
        heading
    }
}
