//! The TLDs that a database says it holds.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};

use super::connection::{query, wait_while_moving};
use super::database::Database;
use super::migrations;
use crate::model::DomainName;

/// The names in the relation `zone`, and the TLDs that were loaded.
pub fn zones(database: &Database) -> Result<BTreeSet<DomainName>> {
    let connection = &mut *database.connect()?;
    let read = async {
        let catalog = migrations::readable_catalog(connection).await?;
        let mut zones = BTreeSet::new();
        for (relation, column, is_there) in [
            ("zone", "name", catalog.has("zone")),
            ("noonday_load", "tld", catalog.is_own_schema()),
        ] {
            if is_there {
                let sql = format!("SELECT {} FROM {relation}", connection.text(column));
                let names = query(connection, &sql, &[], |mut row| row.value::<DomainName>());
                zones.extend(names.await?.into_iter().flatten());
            }
        }
        Ok(zones)
    };
    wait_while_moving(database.engine.timeout(), &AtomicBool::new(false), read)
        .with_context(|| format!("cannot read the database {database}"))
}
