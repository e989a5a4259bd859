//! Where each TLD of a database stands in its sender's chain.

use anyhow::{Context, Result};
use chrono::NaiveDate;
use serde::Serialize;

use crate::model::cell::Cell;
use crate::model::{DomainName, SetHeader, SetType, Timestamp};
use crate::store::catalog::Catalog;
use crate::store::connection::{BlockingConnection, Connection};
use crate::store::database::Database;
use crate::support::runtime::block_on;

/// The last document loaded for a TLD.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Position {
    pub tld: DomainName,
    /// The name of its format.
    pub format: String,
    pub id: String,
    pub day: NaiveDate,
    pub revision: u32,
    pub as_of: Timestamp,
    /// The id of the last full one.
    #[serde(skip)]
    pub full_id: String,
}

impl Position {
    /// A database that does not exist yet, or has no tables, stands nowhere.
    pub fn all(database: &Database) -> Result<Vec<Self>> {
        if !database.may_exist() {
            return Ok(Vec::new());
        }
        let connection = &mut *database.connect()?;
        let read = block_on(Catalog::read(connection)).and_then(|catalog| {
            if catalog.is_own_schema() { Self::read(connection) } else { Ok(Vec::new()) }
        });
        read.with_context(|| format!("cannot read the database {database}"))
    }

    pub(super) fn read(connection: &mut dyn Connection) -> Result<Vec<Self>> {
        let sql = "SELECT tld, format, id, day, revision, as_of, full_id FROM noonday_load";
        let rows = connection.query(sql, &[], |mut row| {
            Some(Position {
                tld: row.value()?,
                format: row.string(),
                id: row.string(),
                day: row.string().parse().ok()?,
                revision: row.value()?,
                as_of: row.value()?,
                full_id: row.string(),
            })
        })?;
        rows.into_iter().collect::<Option<_>>().context("noonday_load is damaged")
    }

    pub(super) fn write(connection: &mut dyn Connection, header: &SetHeader) -> Result<()> {
        let full_id = header.is_full().then_some(header.id.as_str());
        let extent =
            full_id.map(|_| if header.set_type == SetType::Thin { "thin" } else { "whole" });
        connection.execute(
            "INSERT INTO noonday_load (tld, format, id, day, revision, as_of, full_id, is_thin)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8 = 'thin')
             ON CONFLICT (tld) DO UPDATE SET format = $2, id = $3, day = $4, revision = $5,
                 as_of = $6, full_id = coalesce($7, noonday_load.full_id),
                 is_thin = coalesce($8 = 'thin', noonday_load.is_thin)",
            &[
                Cell::from(&*header.tld),
                header.format.as_str().into(),
                header.id.as_str().into(),
                header.day.to_string().as_str().into(),
                Cell::Integer(header.revision.into()),
                header.as_of.exact().as_str().into(),
                full_id.map_or(Cell::Null, Cell::from),
                extent.map_or(Cell::Null, Cell::from),
            ],
        )
    }
}
