//! One walk over a snapshot, which leaves the sealed files of one or two sets in a folder.

use std::path::Path;

use anyhow::{Result, bail};
use chrono::NaiveDate;

use super::Feed;
use super::compare::Comparer;
use super::history::{DataSet, Issued, Kinds};
use super::snapshot::Snapshot;
use crate::format::{Counts, Job, Output};
use crate::model::{self, Dataset, Extent, Heading, Timestamp};
use crate::seal::Sealer;
use crate::spool::Archive;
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
            let name = feed.format.set_name(&feed.tld, full, self.day, self.revision);
            sets.push((full, feed.format.files(feed, folder, &name, self.sealer)?, name));
        }
        let mut outputs: Vec<_> = sets
            .iter_mut()
            .map(|(full, writer, _)| Output {
                heading: self.heading(*full),
                writer,
                counts: Counts::default(),
                bytes: 0,
            })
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
        let measures: Vec<_> =
            outputs.into_iter().map(|output| (output.counts, output.bytes)).collect();
        let content = comparer.commit()?;
        let finished =
            sets.into_iter().zip(measures).map(|((is_full, writer, name), (counts, xml_bytes))| {
                Ok(DataSet {
                    id: 0,
                    is_full,
                    name,
                    content: content.clone(),
                    counts,
                    files: writer.finish()?,
                    xml_bytes,
                    findings: summary.count(),
                    sealed_at: Timestamp::now(),
                    files_delivered: 0,
                    delivered_at: None,
                })
            });
        finished.collect()
    }

    fn heading(&self, full: bool) -> Heading {
        let mut heading = Heading {
            syntax: self.feed.format.syntax(),
            extent: if full { Extent::Full } else { Extent::Differential },
            tld: self.feed.tld.clone(),
            as_of: self.as_of.whole_seconds(),
            day: self.day,
            id: String::new(),
            revision: self.revision,
            follows: Vec::new(),
        };
        self.feed.format.link(&mut heading, if full { &[] } else { self.bases });
        heading
    }
}
