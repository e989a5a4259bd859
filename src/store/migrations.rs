//! Versions of a database's tables, and the steps between them.
//!
//! Steps run inside the caller's transaction, so a first import that fails leaves no tables.
//! A step that has been released is never edited.

use anyhow::{Error, Result, ensure};

use super::catalog::{Catalog, CatalogSource};
use super::connection::{BlockingConnection, Connection, query};
use super::elsewhere::registry_elsewhere;
use crate::model::cell::Cell;
use crate::support::runtime::block_on;

pub(super) const REGISTRY_VERSION: usize = 5;

/// One engine's script for each version of the registry's tables.
pub type RegistryMigrations = [&'static str; REGISTRY_VERSION];

/// Applies those `steps` that are missing, and returns the versions before and after.
pub fn apply(steps: &[&str], connection: &mut dyn Connection) -> Result<(usize, usize)> {
    connection.script("CREATE TABLE IF NOT EXISTS noonday_schema (version INTEGER PRIMARY KEY)")?;
    let before = block_on(version(connection, steps.len()))?;
    for (version, step) in (1..).zip(steps).skip(before) {
        connection.script(step)?;
        connection.execute("INSERT INTO noonday_schema VALUES ($1)", &[Cell::Integer(version)])?;
    }
    Ok((before, steps.len()))
}

/// The version of the tables, unless it is later than the `newest` that this release knows.
pub async fn version(connection: &mut dyn Connection, newest: usize) -> Result<usize> {
    let sql = "SELECT max(version) FROM noonday_schema";
    let version = query(connection, sql, &[], |mut row| row.integer()).await?.pop().unwrap_or(0);
    let version = usize::try_from(version)?;
    ensure!(
        version <= newest,
        "its tables have version {version}, and this noonday knows versions up to {newest}. \
         Upgrade noonday"
    );
    Ok(version)
}

/// The catalog of a registry that this release can read.
pub(super) async fn readable_catalog(connection: &mut dyn CatalogSource) -> Result<Catalog> {
    let catalog = Catalog::read(connection).await?;
    if catalog.is_own_schema() {
        version(connection, REGISTRY_VERSION).await?;
    }
    if let Err(error) = catalog.require_core() {
        return Err(registry_elsewhere(connection).await?.map_or(error, Error::msg));
    }
    Ok(catalog)
}
