//! Creating or upgrading the registry's own tables.

use anyhow::{Context, Result, bail};

use crate::store::catalog::Catalog;
use crate::store::connection::end_writing;
use crate::store::database::Database;
use crate::store::engine::LoadConnection;
use crate::store::migrations;
use crate::support::runtime::block_on;

/// Returns the versions before and after.
pub fn migrate(database: &Database) -> Result<(usize, usize)> {
    let mut connection = database.connect_for_loading()?;
    let versions = connection.begin_writing().and_then(|()| migrate_registry(&mut *connection));
    let versions = end_writing(&mut *connection, versions)
        .with_context(|| format!("cannot migrate the database {database}"))?;
    connection.close()?;
    Ok(versions)
}

/// As [`migrate`], in the caller's transaction.
pub(super) fn migrate_registry(connection: &mut dyn LoadConnection) -> Result<(usize, usize)> {
    let catalog = block_on(Catalog::read(connection))?;
    if catalog.has("domain") && !catalog.is_own_schema() {
        bail!(
            "it has a table or view named domain that noonday did not create, and noonday writes \
             only to tables of its own. Use an empty database or schema"
        );
    }
    migrations::apply(connection.migrations(), connection)
}
