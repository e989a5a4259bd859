//! A snapshot's file: an archive with a stream of sorted rows for each relation.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Result, ensure};

use crate::model::cell::Cells;
use crate::model::{Dataset, Domain, DomainName, Object, Relation, Rows};
use crate::spool::{Archive, Kind};
use crate::store::LoadedTld;

/// Rows are stored in the order of the model's columns, so a column may only be added at the end
/// of its relation. Any other change needs a new version.
pub(super) const KIND: Kind = Kind { name: "snapshot", version: 2 };
/// The stream that names the columns which the database had. A file may lack it.
pub(super) const COLUMNS: &str = "noonday_columns";
/// The stream that says why its currency is unproven, if it is.
pub(super) const DOUBT: &str = "noonday_doubt";
/// The stream whose one row has the TLDs that are copies, as JSON, if there are any.
pub(super) const COPIES: &str = "noonday_copies";
/// Relations that older snapshots lack. No format reads them that does not read older ones which
/// the other formats lack, so a snapshot of another format is still known as such.
const ADDED_LATER: [&str; 7] = [
    "domain_status_reason",
    "host_status_reason",
    "contact_status_reason",
    "host_namesake",
    "host_zone",
    "contact_zone",
    "registrar_zone",
];

/// One committed state of the registry, as far as its feeds read it.
pub struct Snapshot(Archive);

impl Snapshot {
    pub fn open(path: &Path) -> Result<Self> {
        Archive::open(path, KIND).map(Self)
    }

    /// Whether it can be read for the `relations`. One that the contract lacked when it was taken
    /// is empty.
    pub fn has(&self, relations: &[&Relation]) -> bool {
        let is_newer =
            |name| ADDED_LATER.contains(&name) || name == "idn_table_zone" && !self.0.has(COLUMNS);
        relations.iter().all(|relation| self.0.has(relation.name) || is_newer(relation.name))
    }

    /// Each TLD that has a domain, as far as the last label tells.
    pub fn top_level_domains(&self) -> Result<BTreeSet<DomainName>> {
        let mut labels = BTreeSet::<Vec<u8>>::new();
        self.scan(Domain::own(), "name", &mut |name, _| {
            let label = name.rsplit(|byte| *byte == b'.').next().unwrap_or_default();
            if label.len() < name.len() && !labels.contains(label) {
                labels.insert(label.to_vec());
            }
        })?;
        Ok(labels
            .iter()
            .filter_map(|label| DomainName::parse(str::from_utf8(label).ok()?))
            .collect())
    }

    /// Why it may lack what was committed before its cut-off, if that was recorded.
    pub fn doubt(&self) -> Result<Option<String>> {
        Ok(self.0.rows(DOUBT)?.row().map(|row| Cells(row).string()))
    }

    /// The TLDs that stand as of their last documents, and not of the snapshot's own instant.
    pub fn copies(&self) -> Result<Vec<LoadedTld>> {
        match self.0.rows(COPIES)?.row() {
            Some(row) => Ok(serde_json::from_str(&Cells(row).string())?),
            None => Ok(Vec::new()),
        }
    }

    /// The contract's columns that the database had, as `relation.column`, if that was recorded.
    pub fn column_names(&self) -> Result<Option<BTreeSet<String>>> {
        let mut rows = self.0.rows(COLUMNS)?;
        let mut names = BTreeSet::new();
        while let Some(row) = rows.row() {
            names.insert(Cells(row).string());
            rows.advance()?;
        }
        Ok(self.0.has(COLUMNS).then_some(names))
    }
}

impl Dataset for Snapshot {
    fn rows(&self, relation: &Relation) -> Result<Box<dyn Rows + '_>> {
        // Read as empty, it would make a set that is wrong and looks right.
        ensure!(
            self.has(&[relation]),
            "the snapshot was taken for another format, and lacks {}. `noonday export --redo` \
             takes a new one",
            relation.name
        );
        Ok(Box::new(self.0.rows(relation.name)?))
    }

    fn count(&self, relation: &Relation) -> u64 {
        self.0.count(relation.name)
    }
}
