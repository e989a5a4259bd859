//! Asking SQLite what it has, through either of its drivers.

use anyhow::Result;
use async_trait::async_trait;

use super::connection::SqliteConnection;
use crate::store::catalog::CatalogSource;
use crate::store::connection::{Connection, query};

#[async_trait]
impl CatalogSource for SqliteConnection {
    async fn columns_of(&mut self, relations: &[&str]) -> Result<Vec<[String; 3]>> {
        columns_of(self, relations).await
    }

    async fn relation_names(&mut self) -> Result<Vec<String>> {
        relation_names(self).await
    }
}

/// As [`CatalogSource::columns_of`].
pub async fn columns_of(
    connection: &mut dyn Connection,
    relations: &[&str],
) -> Result<Vec<[String; 3]>> {
    let sql = format!(
        "WITH wanted (relation) AS (VALUES ('{}'))
         SELECT relation, lower(c.name), lower(c.type) FROM wanted, pragma_table_xinfo(relation) c",
        relations.join("'), ('")
    );
    query(connection, &sql, &[], |mut row| [row.string(), row.string(), row.string()]).await
}

/// As [`CatalogSource::relation_names`].
pub async fn relation_names(connection: &mut dyn Connection) -> Result<Vec<String>> {
    let sql = "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') ORDER BY 1";
    query(connection, sql, &[], |mut row| row.string()).await
}
