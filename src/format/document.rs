//! A document of any format, known by its content.

use std::io::{Cursor, Read};

use anyhow::{Context, Result, ensure};

use super::counts::Counts;
use super::definition::{Format, Purpose, Sink};
use super::registry;
use super::xml::Reader;
use crate::model::{Change, SetHeader};
use crate::support::findings::Findings;

/// A document whose format is known, and whose objects are still to be read.
pub struct Document {
    pub format: &'static dyn Format,
    reader: Reader,
}

impl Document {
    /// Reads as far as the root element. The input may be compressed with gzip.
    pub fn open(mut input: Box<dyn Read + Send>) -> Result<Self> {
        let mut magic = Vec::new();
        input.by_ref().take(2).read_to_end(&mut magic)?;
        ensure!(!magic.is_empty(), "it is empty");
        let gzip = magic == b"\x1f\x8b";
        let input = Cursor::new(magic).chain(input);
        let mut reader = match gzip {
            true => Reader::new(Box::new(crate::support::expansion::gunzip(input)))?,
            false => Reader::new(Box::new(input))?,
        };
        let format = Self::recognise(&mut reader).with_context(|| reader.position())?;
        Ok(Self { format, reader })
    }

    fn recognise(reader: &mut Reader) -> Result<&'static dyn Format> {
        ensure!(reader.enter()?, "it has no XML element");
        let root = reader.element();
        registry::ALL.iter().copied().find(|format| format.has_root(root)).with_context(|| {
            let titles = Vec::from_iter(registry::ALL.iter().rev().map(|it| it.terms().title));
            format!("it is neither {}: its root is {root}", titles.join(" nor "))
        })
    }

    /// Reads to the very end, which is where a sealed input has its signature checked.
    pub fn read(
        mut self,
        purpose: Purpose,
        findings: &Findings,
        sink: &mut Sink,
    ) -> Result<(SetHeader, Counts)> {
        let mut counts = Counts::default();
        let sink = &mut |change: Change| {
            let kind = match &change {
                Change::Domain(_) => "domain",
                Change::Host(_) | Change::Namesake(..) => "host",
                Change::Contact(_) => "contact",
                Change::Registrar(_) => "registrar",
                Change::ReservedName(_) => "reserved_name",
                Change::IdnTable(_) => "idn_table",
                Change::Zone(_) | Change::NameServerByRoid { .. } => return sink(change),
                Change::Deleted(target, _) => {
                    Counts::add(&mut counts.deleted, target.kind());
                    return sink(change);
                }
            };
            Counts::add(&mut counts.objects, kind);
            sink(change)
        };
        let reader = &mut self.reader;
        let read = self.format.read(reader, purpose, findings, sink);
        let (header, totals) = read.with_context(|| reader.position())?;
        let more = reader.enter().with_context(|| reader.position())?;
        ensure!(!more, "{}: another element follows the root", reader.position());
        Ok((header, Counts { totals, ..counts }))
    }
}
