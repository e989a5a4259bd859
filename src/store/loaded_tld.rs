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
use crate::model::{DomainName, Timestamp};

const TABLE: &str = "noonday_load";

/// What the last load of a TLD has left on record.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LoadedTld {
    pub tld: DomainName,
    /// The instant of its last document.
    #[serde(serialize_with = "Timestamp::serialize_exact")]
    pub as_of: Timestamp,
    pub doubts: Vec<Doubt>,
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
        let has_both = catalog.has_column(TABLE, "is_signed");
        let later_columns = if has_both { "is_signed, doubts" } else { "NULL, NULL" };
        let sql = format!("SELECT tld, as_of, {later_columns} FROM {TABLE}");
        let rows = query(connection, &sql, &[], Self::of_row).await?;
        rows.into_iter().collect::<Option<_>>().context("noonday_load is damaged")
    }

    fn of_row(mut row: Cells) -> Option<Self> {
        Some(Self {
            tld: row.value()?,
            as_of: row.value()?,
            is_signed: row.value() == Some(true),
            doubts: serde_json::from_str(row.take().text().unwrap_or("[]")).ok()?,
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
        self.doubts.iter().map(|doubt| doubt.describe(&self.tld)).collect()
    }
}
