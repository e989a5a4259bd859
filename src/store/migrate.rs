//! Versions of a database's tables, and the steps between them.
//!
//! Steps run inside the caller's transaction, so a first import that fails leaves no tables.
//! A step that has been released is never edited.

use anyhow::{Context, Result, bail};

use super::catalog::Catalog;
use super::{Connection, Database, Intent};
use crate::model::cell::Cell;
use crate::support::runtime::block_on;

pub struct Migrations(pub &'static [&'static str]);

const SQLITE: Migrations = Migrations(&[
    include_str!("../../migrations/sqlite/0001_registry.sql"),
    include_str!("../../migrations/sqlite/0002_idn_table_zone.sql"),
]);
const POSTGRES: Migrations = Migrations(&[
    include_str!("../../migrations/postgres/0001_registry.sql"),
    include_str!("../../migrations/postgres/0002_idn_table_zone.sql"),
]);

impl Migrations {
    /// Applies what is missing, and returns the versions before and after.
    pub fn apply(&self, connection: &mut Connection) -> Result<(usize, usize)> {
        connection
            .script("CREATE TABLE IF NOT EXISTS noonday_schema (version INTEGER PRIMARY KEY)")?;
        let before = block_on(self.version(connection))?;
        for (version, step) in (1..).zip(self.0).skip(before) {
            connection.script(step)?;
            connection
                .execute("INSERT INTO noonday_schema VALUES ($1)", &[Cell::Integer(version)])?;
        }
        Ok((before, self.0.len()))
    }

    /// The version of the tables, unless it is one that this release does not know.
    pub async fn version(&self, connection: &mut Connection) -> Result<usize> {
        let mut version = 0;
        connection
            .each_row_async("SELECT max(version) FROM noonday_schema", &[], |mut row| {
                version = usize::try_from(row.integer())?;
                Ok(())
            })
            .await?;
        if version > self.0.len() {
            bail!(
                "its tables have version {version}, and this noonday knows versions up to {}. \
                 Upgrade noonday",
                self.0.len()
            );
        }
        Ok(version)
    }
}

fn registry(connection: &Connection) -> Migrations {
    if connection.is_postgres() { POSTGRES } else { SQLITE }
}

/// Creates or upgrades the registry's tables, and returns the versions before and after.
pub fn migrate(database: &Database) -> Result<(usize, usize)> {
    let mut connection = database.connect(Intent::Write)?;
    let versions = connection.transaction(migrate_registry);
    let versions = versions.with_context(|| format!("cannot migrate the database {database}"))?;
    connection.close().map(|()| versions)
}

/// As [`migrate`], in the caller's transaction.
pub(super) fn migrate_registry(connection: &mut Connection) -> Result<(usize, usize)> {
    let catalog = block_on(Catalog::read(connection))?;
    if catalog.has("domain") && !catalog.has("noonday_schema") {
        bail!(
            "it has a table or view named domain that noonday did not create, and noonday writes \
             only to tables of its own. Use an empty database or schema"
        );
    }
    registry(connection).apply(connection)
}

/// The catalog of a registry that this release can read.
pub(super) async fn readable(connection: &mut Connection) -> Result<Catalog> {
    let catalog = Catalog::read(connection).await?;
    if catalog.has("noonday_schema") {
        registry(connection).version(connection).await?;
    }
    catalog.require_core()?;
    Ok(catalog)
}
