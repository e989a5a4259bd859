//! Whether names are registered or reserved below a name, which is then a zone and cannot be free.
//!
//! No index of an operator's finds a name by its end, so only our own tables are asked. The
//! conditions here are those of their partial indexes, word for word.

use anyhow::Result;

use crate::model::DomainName;
use crate::model::cell::Cell;
use crate::store::catalog::Catalog;
use crate::store::connection::query;
use crate::store::engine::ReadConnection;

/// The version of our tables that brought the indexes.
const FIRST_VERSION: i64 = 4;
const TABLES: [&str; 2] = ["domain", "reserved_name"];
/// A name from its first dot on.
const PARENT: &str = "ltrim(name, 'abcdefghijklmnopqrstuvwxyz0123456789-_')";

/// Whether the database has any name of three labels or more, and can find those.
pub async fn exist(connection: &mut dyn ReadConnection, catalog: &Catalog) -> Result<bool> {
    if !catalog.is_own_schema() {
        return Ok(false);
    }
    let sql = format!("SELECT 1 FROM noonday_schema WHERE version = {FIRST_VERSION}");
    if query(connection, &sql, &[], |_| ()).await?.is_empty() {
        return Ok(false);
    }
    for table in TABLES {
        let sql =
            format!("SELECT 1 FROM {table} WHERE name LIKE '%.%.%' ORDER BY {PARENT} LIMIT 1");
        if !query(connection, &sql, &[], |_| ()).await?.is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether a domain or a reserved name lies below `name`, at any depth.
pub async fn exist_below(connection: &mut dyn ReadConnection, name: &DomainName) -> Result<bool> {
    let selects = TABLES.map(|table| {
        format!(
            "SELECT 1 FROM {table} WHERE name LIKE '%.%.%' AND {PARENT} = $1
             UNION ALL
             SELECT 1 FROM {table} WHERE name LIKE '%.%.%.%' AND name > ''
                 AND substr(name, length(name) - length($1) + 1) = $1"
        )
    });
    let sql = format!("{} LIMIT 1", selects.join(" UNION ALL "));
    let suffix = format!(".{name}");
    Ok(!query(connection, &sql, &[Cell::from(suffix.as_str())], |_| ()).await?.is_empty())
}
