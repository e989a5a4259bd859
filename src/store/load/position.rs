//! Where each TLD of a database stands in its sender's chain.

use anyhow::{Context, Result};
use chrono::NaiveDate;
use serde::Serialize;

use crate::model::cell::{Cell, Cells};
use crate::model::{DomainName, SetHeader, SetIdentity, SetType, Timestamp};
use crate::store::catalog::Catalog;
use crate::store::connection::{BlockingConnection, Connection};
use crate::store::database::Database;
use crate::store::doubt::Doubt;
use crate::store::migrations::{self, REGISTRY_VERSION};
use crate::support::runtime::block_on;

/// The last document loaded for a TLD, and what the copy was built from.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Position {
    pub tld: DomainName,
    /// The name of its format.
    pub format: String,
    pub id: String,
    pub day: NaiveDate,
    pub revision: u32,
    pub as_of: Timestamp,
    /// The last full document, and each one since.
    #[serde(skip)]
    pub chain: Vec<SetIdentity>,
    /// Why the copy may not be what that chain gives.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub doubts: Vec<Doubt>,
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

    /// Whether its full document was loaded before chains were kept, so that its day is not known.
    pub fn is_presumed(&self) -> bool {
        self.chain.first().is_some_and(|full| full.digest.is_empty())
    }

    pub fn is_salvaged(&self) -> bool {
        self.doubts.iter().any(|doubt| doubt.salvaged)
    }

    /// Each doubt, as a sentence about the copy.
    pub fn describe_doubts(&self) -> impl Iterator<Item = String> {
        self.doubts.iter().map(|doubt| doubt.describe(&self.tld))
    }

    pub(super) fn read(connection: &mut dyn Connection) -> Result<Vec<Self>> {
        let later_columns = match block_on(migrations::version(connection, REGISTRY_VERSION))? {
            ..3 => "0, NULL, NULL",
            3..5 => "CASE WHEN is_thin THEN 1 ELSE 0 END, NULL, NULL",
            5.. => "CASE WHEN is_thin THEN 1 ELSE 0 END, chain, doubts",
        };
        let sql = format!(
            "SELECT tld, format, id, day, revision, as_of, full_id, {later_columns}
             FROM noonday_load ORDER BY tld"
        );
        let rows = connection.query(&sql, &[], Self::of_row)?;
        rows.into_iter().collect::<Option<_>>().context("noonday_load is damaged")
    }

    fn of_row(mut row: Cells) -> Option<Self> {
        let mut position = Self {
            tld: row.value()?,
            format: row.string(),
            id: row.string(),
            day: row.string().parse().ok()?,
            revision: row.value()?,
            as_of: row.value()?,
            chain: Vec::new(),
            doubts: Vec::new(),
        };
        let full_id = row.string();
        let full_type = if row.value() == Some(true) { SetType::Thin } else { SetType::Full };
        position.chain = match row.take().text() {
            Some(json) => serde_json::from_str(json).ok()?,
            None => position.presumed_chain(full_id, full_type),
        };
        if let Some(json) = row.take().text() {
            position.doubts = serde_json::from_str(json).ok()?;
        }
        (!position.chain.is_empty()).then_some(position)
    }

    /// Earlier versions of the tables kept only the last document, and the id of the last full one.
    fn presumed_chain(&self, full_id: String, full_type: SetType) -> Vec<SetIdentity> {
        let last = SetHeader {
            format: self.format.clone(),
            set_type: full_type,
            tld: self.tld.clone(),
            as_of: self.as_of,
            day: self.day,
            id: self.id.clone(),
            revision: self.revision,
            follows: Vec::new(),
        };
        let headers = if !full_id.is_empty() && full_id == self.id {
            vec![last]
        } else {
            let as_of = Timestamp::default();
            let day = as_of.utc().date_naive();
            let full = SetHeader { as_of, day, id: full_id, revision: 0, ..last.clone() };
            vec![full, SetHeader { set_type: SetType::Differential, ..last }]
        };
        headers.into_iter().map(|header| SetIdentity::new(header, String::new())).collect()
    }

    pub(super) fn write(
        connection: &mut dyn Connection,
        chain: &[SetIdentity],
        doubts: &[Doubt],
        is_signed: bool,
    ) -> Result<()> {
        let full = &chain.first().context("the chain is empty")?.header;
        let last = chain.last().map_or(full, |last| &last.header);
        connection.execute(
            "INSERT INTO noonday_load
                 (tld, format, id, day, revision, as_of, full_id, is_thin, chain, doubts, is_signed)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8 = 'thin', $9, $10, $11 = 'signed')
             ON CONFLICT (tld) DO UPDATE SET format = $2, id = $3, day = $4, revision = $5,
                 as_of = $6, full_id = $7, is_thin = ($8 = 'thin'), chain = $9, doubts = $10,
                 is_signed = (noonday_load.is_signed OR $11 = 'signed')",
            &[
                Cell::from(&*last.tld),
                last.format.as_str().into(),
                last.id.as_str().into(),
                last.day.to_string().as_str().into(),
                Cell::Integer(last.revision.into()),
                last.as_of.exact().as_str().into(),
                full.id.as_str().into(),
                Cell::from(if full.set_type == SetType::Thin { "thin" } else { "whole" }),
                serde_json::to_string(chain)?.as_str().into(),
                serde_json::to_string(doubts)?.as_str().into(),
                Cell::from(if is_signed { "signed" } else { "plain" }),
            ],
        )
    }
}
