//! Asking MariaDB or MySQL what it has.

use anyhow::{Context, Result};
use async_trait::async_trait;

use super::connection::{MysqlConnection, quoted};
use super::types::ColumnType;
use crate::model::Column;
use crate::store::catalog::{CatalogSource, TypeMismatch};
use crate::store::connection::query;

#[async_trait]
impl CatalogSource for MysqlConnection {
    /// `information_schema.COLUMNS` passes over a view that has broken, which would then read as
    /// empty. Asked one by one, it is an error.
    async fn columns_of(&mut self, relations: &[&str]) -> Result<Vec<[String; 3]>> {
        let mut all = Vec::new();
        let mut present = self.relation_names().await?;
        // Tables here are never noonday's own, even if they were copied from those.
        present.retain(|name| relations.contains(&name.as_str()) && name != "noonday_schema");
        for relation in present {
            let sql = format!("SHOW FULL COLUMNS FROM {}", quoted(&relation));
            let columns = query(self, &sql, &[], |mut row| {
                let [name, declared, collation] = [row.string(), row.string(), row.string()];
                [relation.clone(), name.to_lowercase(), ColumnType::describe(&declared, &collation)]
            });
            all.extend(columns.await.with_context(|| format!("cannot read {relation}"))?);
        }
        Ok(all)
    }

    async fn relation_names(&mut self) -> Result<Vec<String>> {
        query(self, "SHOW TABLES", &[], |mut row| row.string()).await
    }

    async fn columns_elsewhere(&mut self, relations: &[&str]) -> Result<Vec<[String; 3]>> {
        let sql = format!(
            "SELECT TABLE_SCHEMA, TABLE_NAME, LOWER(COLUMN_NAME) FROM information_schema.COLUMNS
             WHERE TABLE_SCHEMA <> DATABASE() AND TABLE_NAME IN ('{}')",
            relations.join("', '")
        );
        query(self, &sql, &[], |mut row| [row.string(), row.string(), row.string()]).await
    }

    fn mismatch(&self, column: &Column, actual: &str) -> Option<TypeMismatch> {
        ColumnType::parse(actual).mismatch(column)
    }
}
