//! The inventory of a deposit: of each object its key, its ROID, what it refers to and which optional
//! elements it lacks. That is all that the rules about a whole registry ask, so a chain can be
//! judged again without opening any of its deposits.

use std::path::Path;

use anyhow::Result;

use crate::model::cell::Cells;
use crate::model::{ObjectKind, Policy, Rows};
use crate::spool::{Archive, Kind};

/// Each kind of object has a stream of its name. The first version is 2, since that of an archive
/// also names its compression.
pub(super) const KIND: Kind = Kind { name: "inventory", version: 2 };
/// Each deletion's key and target.
pub(super) const DELETIONS: &str = "deletions";
/// Each kind with the total that the header declares.
pub(super) const TOTALS: &str = "totals";
/// It is there if the deposit says which policies hold, even if it says that none does.
pub(super) const POLICIES: &str = "policies";
/// It is there in the inventory of a copy that has several TLDs.
pub(super) const SHARED: &str = "shared";

/// How a domain gives its name servers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NameServers {
    None,
    Objects,
    Attributes,
}

/// One object of an inventory.
pub(super) struct Entry<'a> {
    pub key: &'a [u8],
    /// Its ROID, or for a registrar what stands for its IANA id. Empty if it has neither.
    pub other_key: &'a [u8],
    /// The bits of the optional elements that it does not have.
    pub lacking: u32,
    pub name_servers: NameServers,
    references: Cells<'a>,
}

impl<'a> Entry<'a> {
    pub fn of(row: &'a [u8]) -> Self {
        let mut cells = Cells(row);
        let key = cells.take().bytes();
        let other_key = cells.take().bytes();
        let lacking = cells.integer() as u32;
        let name_servers = match cells.take().bytes() {
            b"o" => NameServers::Objects,
            b"a" => NameServers::Attributes,
            _ => NameServers::None,
        };
        Self { key, other_key, lacking, name_servers, references: cells }
    }

    /// The kind and the key of each object that it refers to.
    pub fn references(&self) -> impl Iterator<Item = (ObjectKind, &'a [u8])> {
        let mut cells = self.references;
        std::iter::from_fn(move || {
            let (kind, key) = cells.take().bytes().split_first()?;
            Some((*ObjectKind::ALL.get(usize::from(*kind))?, key))
        })
    }
}

/// What a reference to a host has in place of its name, where it goes by the ROID.
pub(super) fn roid_reference(roid: &[u8]) -> Vec<u8> {
    [b"with the ROID ", roid].concat()
}

/// The inventory of one deposit, as a file.
pub struct Inventory(Archive);

impl Inventory {
    pub fn open(path: &Path) -> Result<Self> {
        Archive::open(path, KIND).map(Self)
    }

    /// Reads the whole file to find out.
    pub fn is_damaged(path: &Path) -> bool {
        Archive::is_damaged(path, KIND)
    }

    /// In the order of their keys. [`Entry::of`] reads one.
    pub(super) fn objects(&self, kind: ObjectKind) -> Result<impl Rows + use<'_>> {
        self.0.rows(kind.noun())
    }

    /// Each with its key and then its target.
    pub(super) fn deletions(&self) -> Result<impl Rows + use<'_>> {
        self.0.rows(DELETIONS)
    }

    /// Whether it may lack hosts, contacts or registrars that nothing of its TLD uses, or have
    /// those of another.
    pub(super) fn is_of_shared_copy(&self) -> bool {
        self.0.has(SHARED)
    }

    /// What its header declares under a key of [`Totals`](crate::model::Totals).
    pub(super) fn total(&self, key: &str) -> Result<Option<u64>> {
        let totals =
            self.collect(TOTALS, |mut row| (row.string(), row.integer().unsigned_abs()))?;
        Ok(totals.into_iter().find(|(noun, _)| noun == key).map(|(_, total)| total))
    }

    /// None where it leaves them as they were.
    pub(super) fn policies(&self) -> Result<Option<Vec<Policy>>> {
        let policy =
            |mut row: Cells| Policy { scope: row.string().into(), element: row.string().into() };
        self.0.has(POLICIES).then(|| self.collect(POLICIES, policy)).transpose()
    }

    fn collect<T>(&self, stream: &str, convert: impl Fn(Cells) -> T) -> Result<Vec<T>> {
        let mut rows = self.0.rows(stream)?;
        let mut all = Vec::new();
        while let Some(row) = rows.row() {
            all.push(convert(Cells(row)));
            rows.advance()?;
        }
        Ok(all)
    }
}
