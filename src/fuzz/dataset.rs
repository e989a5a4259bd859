//! Snapshots: as files, and as the rows in them, which a file's checksums would keep from a fuzzer.

use anyhow::Result;

use crate::format::{Comparison, FeedOptions, FullOn, Job, Output, Purpose, registry};
use crate::model::cell::Cell;
use crate::model::{self, DomainName, ObjectKind, Rows, SetHeader, Timestamp};
use crate::snapshot::ShareOptions;
use crate::spool::{Archive, Kind};
use crate::store::MemoryDataset;
use crate::support::findings::Findings;
use crate::support::package::PackageWriter;
use crate::support::progress::ProgressCounter;
use crate::support::rules::Profile;

/// Whatever the rows, a document that is written from them must be one that we can read.
pub fn snapshot(bytes: &[u8]) -> bool {
    if bytes.starts_with(b"noonday") {
        return read_file(bytes).is_ok();
    }
    let table = parse(bytes);
    let tld = DomainName::parse("example").unwrap();
    registry::WRITTEN.iter().fold(true, |all, feed| {
        let as_of = Timestamp::now();
        let day = as_of.utc().date_naive();
        let set_type = feed.properties().full_set_type;
        let id = "1".into();
        let header = SetHeader {
            format: feed.properties().document_format.to_owned(),
            set_type,
            tld: tld.clone(),
            as_of,
            day,
            id,
            revision: 0,
            follows: vec![],
        };
        let mut text = Vec::new();
        let outputs = &mut [Output::new(header, &mut text)];
        let job = Job {
            dataset: &table,
            findings: &Findings::default(),
            comparison: &mut Nothing,
            earlier: Default::default(),
            progress: &mut ProgressCounter::new("", None),
            census: &mut Default::default(),
            outputs,
        };
        let options = FeedOptions {
            share: ShareOptions { has_unused_objects: true, omitted_registrars: &[] },
            full_on: FullOn::Daily,
            profile: Profile::Icann,
            tld: &tld,
            part_size: 1,
            include_referenced: false,
        };
        let written = feed.write(job, options);
        if written.is_ok()
            && let Err(error) = super::read(&text, Purpose::Load, &mut |_| Ok(()))
        {
            panic!("{error:#}\n{}", String::from_utf8_lossy(&text));
        }
        all && written.is_ok()
    })
}

fn read_file(bytes: &[u8]) -> Result<()> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, bytes)?;
    let archive = Archive::open(file.path(), Kind { name: "snapshot", version: 2 })?;
    for relation in model::relations() {
        let mut rows = archive.rows(relation.name)?;
        while rows.row().is_some() {
            rows.advance()?;
        }
    }
    Ok(())
}

/// A line is a relation's name and then its cells, with `|` between them.
fn parse(bytes: &[u8]) -> MemoryDataset {
    MemoryDataset::new(bytes.split(|byte| *byte == b'\n').filter_map(|line| {
        let mut cells = line.split(|byte| *byte == b'|');
        let mut row = Vec::new();
        let relation = model::relation(str::from_utf8(cells.next()?).ok()?)?;
        for cell in cells {
            Cell::Text(cell).put(&mut row);
        }
        Some((relation, row))
    }))
}

impl PackageWriter for Vec<u8> {
    fn begin_member(&mut self, _name: &str, _bytes: Option<u64>) -> Result<()> {
        Ok(())
    }
}

/// There is no earlier set.
struct Nothing;

impl Comparison for Nothing {
    fn begin(&mut self, _: ObjectKind) -> Result<()> {
        Ok(())
    }

    fn differs(&mut self, _: &[u8]) -> Result<bool> {
        Ok(true)
    }

    fn end(&mut self, _: &mut dyn FnMut(&str) -> Result<()>) -> Result<()> {
        Ok(())
    }

    fn set_dry_run(&mut self, _: bool) {}

    fn digest(&self) -> String {
        String::new()
    }
}
