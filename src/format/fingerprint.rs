//! What is kept of each object of a set, so that the next set can tell whether it has changed.

use anyhow::Result;
use xxhash_rust::xxh3::{xxh3_128, xxh3_128_with_seed};

use super::xml::Xml;
use crate::model::cell::{Cell, Cells, key};
use crate::model::{ObjectKind, Rows};
use crate::spool::Archive;
use crate::support::findings::Findings;

/// An object's row in a file of fingerprints, with a cell for each field.
///
/// The last two cells only spare work, and version 1 lacks them. No build trusts another's.
#[derive(Clone, Copy)]
pub struct Fingerprint<'a> {
    pub key: &'a [u8],
    /// What a deletion of it would name.
    pub id: &'a [u8],
    /// The XXH3-128 of its XML, which alone decides whether it has changed.
    pub hash: &'a [u8],
    /// The [`SourceDigest`] that gave that XML. It is empty if there were findings, which must be made again.
    pub source: &'a [u8],
    /// What else its format needs, to pass over the object when its rows are the same.
    pub notes: &'a [u8],
}

impl<'a> Fingerprint<'a> {
    #[inline]
    pub fn read(row: &'a [u8]) -> Self {
        let mut cells = Cells(row);
        let mut next = || cells.take().bytes();
        Self { key: next(), id: next(), hash: next(), source: next(), notes: next() }
    }

    /// The hashes that an object with this `xml` can have, whatever its [seed](Item::seed).
    pub fn possible_hashes(xml: &[u8]) -> [[u8; 16]; 2] {
        [0, 1].map(|seed| xxh3_128_with_seed(xml, seed).to_le_bytes())
    }
}

/// A digest of an object's rows, and of the program and the settings that turn them into XML.
pub type SourceDigest = [u8; 12];

/// What a fingerprint needs to know of an object besides its XML.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub kind: ObjectKind,
    pub name: &'a str,
    pub key: &'a [u8],
    /// What a deletion of it would name.
    pub id: &'a str,
    /// An object is sent again when this changes, though its XML does not. It is 0 or 1.
    pub seed: u64,
}

impl<'a> Item<'a> {
    pub fn new(kind: ObjectKind, name: &'a str, id: &'a str) -> Self {
        Self { kind, name, key: name.as_bytes(), id, seed: 0 }
    }

    /// Reports what writing its `xml` had to repair.
    #[inline]
    pub fn check(self, xml: &Xml, findings: &Findings) {
        if xml.replaced {
            findings.repair(
                self.kind.noun(),
                self.name,
                "characters that XML forbids became U+FFFD",
            );
        }
    }

    /// Makes `row` its [`Fingerprint`].
    #[inline]
    pub fn put(self, xml: &[u8], source: &[u8], notes: &[u8], row: &mut Vec<u8>) {
        let hash = xxh3_128_with_seed(xml, self.seed).to_le_bytes();
        row.clear();
        for cell in [self.key, self.id.as_bytes(), &hash, source, notes] {
            Cell::Text(cell).put(row);
        }
    }
}

/// The fingerprints of the sets that today's may follow.
#[derive(Clone, Copy, Default)]
pub struct EarlierSets<'a> {
    /// The newest is last.
    pub bases: &'a [Archive],
    /// A digest of the program and of the feed's settings. Without it, every object is rendered.
    pub context: Option<u128>,
}

impl<'a> EarlierSets<'a> {
    /// None where there is no context, so that nothing is taken for unchanged.
    #[inline]
    pub fn source(&self, rows: &[u8]) -> Option<SourceDigest> {
        (self.context? ^ xxh3_128(rows)).to_le_bytes().first_chunk().copied()
    }

    pub fn cursor(&self, kind: ObjectKind) -> Result<EarlierCursor<'a>> {
        let open = |base: &'a Archive| Ok(Box::new(base.rows(kind.noun())?) as Box<dyn Rows>);
        self.bases.iter().map(open).collect::<Result<_>>().map(EarlierCursor)
    }
}

/// Finds the earlier fingerprints of one kind of object, by keys that ascend.
pub struct EarlierCursor<'a>(Vec<Box<dyn Rows + 'a>>);

impl EarlierCursor<'_> {
    /// The newest row of a key, if every base has the object with the same id and XML.
    #[inline]
    pub fn find(&mut self, wanted: &[u8]) -> Result<Option<&[u8]>> {
        for rows in &mut self.0 {
            while rows.row().is_some_and(|row| key(row) < wanted) {
                rows.advance()?;
            }
        }
        let Some((newest, older)) = self.0.split_last() else { return Ok(None) };
        let content = |row| {
            let Fingerprint { key, id, hash, .. } = Fingerprint::read(row);
            (key, id, hash)
        };
        let is_in_all =
            |row: &_| older.iter().all(|rows| rows.row().map(content) == Some(content(*row)));
        Ok(newest.row().filter(|row| key(row) == wanted).filter(is_in_all))
    }
}
