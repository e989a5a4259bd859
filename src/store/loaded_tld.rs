//! Which TLDs of a database are copies of a registry that is kept elsewhere.
//!
//! An operator may load a plain file once, and keep the tables current by SQL from then on. So a load
//! alone makes no copy. A sender's signature does, and so does a salvage. Nothing in the rows can prove
//! that a successor has taken the registry over, so that takes the setting `database_is_copy`.

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::catalog::Catalog;
use super::connection::{Connection, query};
use super::doubt::Doubt;
use crate::model::cell::Cells;
use crate::model::{DomainName, SetIdentity, Timestamp};

const TABLE: &str = "noonday_load";

/// What the last load of a TLD has left on record.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LoadedTld {
    pub tld: DomainName,
    /// The instant of its last document.
    #[serde(serialize_with = "Timestamp::serialize_exact")]
    pub as_of: Timestamp,
    pub doubts: Vec<Doubt>,
    /// What else may set it apart from its sender's registry.
    #[serde(default)]
    caveats: Vec<String>,
    is_signed: bool,
}

impl LoadedTld {
    /// Tables of an earlier version have no record of signatures or doubts.
    pub(super) async fn read_all(
        connection: &mut (impl Connection + ?Sized),
        catalog: &Catalog,
    ) -> Result<Vec<Self>> {
        if !catalog.is_own_schema() || !catalog.has(TABLE) {
            return Ok(Vec::new());
        }
        let has_all = catalog.has_column(TABLE, "is_signed");
        let later_columns = if has_all { "is_signed, doubts, chain" } else { "NULL, NULL, NULL" };
        let sql = format!("SELECT tld, as_of, {later_columns} FROM {TABLE}");
        let rows = query(connection, &sql, &[], Self::of_row).await?;
        let mut all: Vec<_> =
            rows.into_iter().collect::<Option<_>>().context("noonday_load is damaged")?;
        let day = |loaded: &Self| loaded.as_of.utc().date_naive();
        if let Some(latest) = all.iter().max_by_key(|loaded| loaded.as_of).cloned() {
            for earlier in all.iter_mut().filter(|loaded| day(loaded) < day(&latest)) {
                earlier.caveats.push(format!(
                    "its contacts, hosts and registrars are shared with .{}, which is as of {}",
                    latest.tld, latest.as_of
                ));
            }
        }
        Ok(all)
    }

    fn of_row(mut row: Cells) -> Option<Self> {
        Some(Self {
            tld: row.value()?,
            as_of: row.value()?,
            is_signed: row.value() == Some(true),
            doubts: serde_json::from_str(row.take().text().unwrap_or("[]")).ok()?,
            caveats: {
                let chain = row.take().text().unwrap_or("[]");
                let chain: Vec<SetIdentity> = serde_json::from_str(chain).ok()?;
                chain.into_iter().flat_map(|loaded| loaded.caveats).collect()
            },
        })
    }

    /// Whether the record shows it to be a copy. The setting `database_is_copy` outweighs this.
    pub fn seems_a_copy(&self) -> bool {
        self.is_signed || !self.doubts.is_empty()
    }

    /// Of `all`, the one that holds the names of a zone.
    pub fn holding<'a>(all: &'a [Self], zone: &DomainName) -> Option<&'a Self> {
        zone.suffixes().find_map(|suffix| all.iter().find(|loaded| &*loaded.tld == suffix))
    }

    /// Each doubt, as a sentence about the copy.
    pub fn describe_doubts(&self) -> Vec<String> {
        let caveats =
            self.caveats.iter().map(|it| format!("the copy of .{} may be wrong: {it}", self.tld));
        self.doubts.iter().map(|doubt| doubt.describe(&self.tld)).chain(caveats).collect()
    }
}
