//! A document of either format, known by its content.

use std::io::{Cursor, Read};

use anyhow::{Context, Result, bail, ensure};

use super::xml::Reader;
use super::{Counts, Sink, rde, whois_data};
use crate::model::{Change, Heading, Totals};
use crate::support::findings::Findings;

pub struct Document {
    reader: Reader,
    start: Start,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// An object that cannot be read is an error.
    Load,
    /// The same, and every other breach of a deposit's rules is a finding.
    Receive,
    /// Every breach of a deposit's rules is a finding, and reading goes on.
    Verify,
}

enum Start {
    WhoisData(Heading),
    Rde(rde::Start),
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
        let start = Self::start(&mut reader).with_context(|| reader.position())?;
        Ok(Self { reader, start })
    }

    fn start(reader: &mut Reader) -> Result<Start> {
        ensure!(reader.enter()?, "it has no XML element");
        let root = reader.element();
        match (root.namespace(), root.name()) {
            ("", "whois-data") => whois_data::read_heading(reader).map(Start::WhoisData),
            (rde::RDE, "deposit") => rde::Start::read(root).map(Start::Rde),
            _ => {
                bail!("it is neither an RFC 8909 deposit nor a whois-data set: its root is {root}")
            }
        }
    }

    /// Reads to the very end, which is where a sealed input has its signature checked.
    pub fn read(
        mut self,
        purpose: Purpose,
        findings: &Findings,
        sink: &mut Sink,
    ) -> Result<(Heading, Counts)> {
        let mut counts = Counts::default();
        let sink = &mut |change: Change| {
            let kind = match &change {
                Change::Domain(_) => "domain",
                Change::Host(_) => "host",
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
        let read = match self.start {
            Start::WhoisData(heading) => {
                whois_data::read(reader, heading, findings, sink).map(|it| (it, Totals::new()))
            }
            Start::Rde(start) => rde::read(reader, start, purpose, findings, sink),
        };
        let (heading, totals) = read.with_context(|| reader.position())?;
        let more = reader.enter().with_context(|| reader.position())?;
        ensure!(!more, "{}: another element follows the root", reader.position());
        Ok((heading, Counts { totals, ..counts }))
    }
}
