//! A document of any format, known by its content.

use std::io::{self, Cursor, Read};

use anyhow::{Context, Result, bail};

use super::counts::Counts;
use super::member_spool::MemberSpool;
use super::reading::{Purpose, ReadFormat, Sink};
use super::{registry, xml};
use crate::model::limits::OBJECT_BYTES;
use crate::model::{Change, ObjectKind, SetHeader};
use crate::support::findings::Findings;
use crate::support::package::PackageReader;

/// A document whose format is known, and whose objects are still to be read.
pub struct Document<'a> {
    pub format: &'static dyn ReadFormat,
    package: Rewound<'a>,
}

impl<'a> Document<'a> {
    /// Knows the format by the root of the first member that is XML. Those before it are set aside.
    pub fn open(package: &'a mut dyn PackageReader) -> Result<Self> {
        let mut earlier = MemberSpool::default();
        while let Some(name) = package.next_member()? {
            if xml::is_xml_member(&name) {
                let mut start = Vec::new();
                let format = recognise(Recorded { input: &mut *package, bytes: &mut start })?;
                let start = Cursor::new(start);
                let package = Rewound { package, name: Some(name), start, earlier };
                return Ok(Self { format, package });
            }
            earlier.add(name, package)?;
        }
        bail!("its tar archive holds no XML file")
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
                Change::Domain(_) => ObjectKind::Domain,
                Change::Host(_) | Change::Namesake(..) => ObjectKind::Host,
                Change::Contact(_) => ObjectKind::Contact,
                Change::Registrar(_) => ObjectKind::Registrar,
                Change::ReservedName(_) => ObjectKind::ReservedName,
                Change::IdnTable(_) => ObjectKind::IdnTable,
                Change::Zone(_)
                | Change::NameServerByRoid { .. }
                | Change::NameServerRoid { .. }
                | Change::Header(..)
                | Change::LeftOut(_) => {
                    return sink(change);
                }
                Change::Deleted(target, _) => {
                    Counts::add(&mut counts.deleted, ObjectKind::from(*target));
                    return sink(change);
                }
            };
            Counts::add(&mut counts.objects, kind);
            sink(change)
        };
        let (header, stated) = self.format.read(&mut self.package, purpose, findings, sink)?;
        self.package.finish()?;
        Ok((header, Counts { objects: counts.objects, deleted: counts.deleted, ..stated }))
    }
}

fn recognise(member: impl Read + Send) -> Result<&'static dyn ReadFormat> {
    let mut reader = xml::open_at_root(member)?;
    let position = reader.position();
    let root = reader.element();
    let mut formats = registry::READ.iter().copied();
    formats.find(|format| format.properties().root == (root.namespace(), root.name())).with_context(
        || {
            let titles: Vec<_> =
                registry::READ.iter().rev().map(|format| format.properties().terms.title).collect();
            format!("{position}: it is neither {}: its root is {root}", titles.join(" nor "))
        },
    )
}

/// Keeps what is read through it.
struct Recorded<'a> {
    input: &'a mut dyn PackageReader,
    bytes: &'a mut Vec<u8>,
}

impl Read for Recorded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(buffer)?;
        if self.bytes.len() > 2 * OBJECT_BYTES {
            return Err(io::Error::other("it has no root element within the limit of 16 MiB"));
        }
        self.bytes.extend_from_slice(&buffer[..length]);
        Ok(length)
    }
}

/// A package that gives its current member once more from its start, then those that came before
/// it, and then the rest.
struct Rewound<'a> {
    package: &'a mut dyn PackageReader,
    /// That member's, until it has been given.
    name: Option<String>,
    start: Cursor<Vec<u8>>,
    earlier: MemberSpool,
}

impl Read for Rewound<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.earlier.has_open_member() {
            return self.earlier.read(buffer);
        }
        match self.start.read(buffer)? {
            0 => self.package.read(buffer),
            length => Ok(length),
        }
    }
}

impl PackageReader for Rewound<'_> {
    fn next_member(&mut self) -> Result<Option<String>> {
        if let Some(name) = self.name.take() {
            return Ok(Some(name));
        }
        self.start = Cursor::default();
        match self.earlier.next_member() {
            Some(name) => Ok(Some(name)),
            None => self.package.next_member(),
        }
    }

    fn declare_files(&mut self, names: &[String]) {
        self.package.declare_files(names);
    }
}
