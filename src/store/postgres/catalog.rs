//! Asking PostgreSQL what it has.

use anyhow::Result;
use async_trait::async_trait;

use super::connection::PostgresConnection;
use super::types;
use crate::model::Column;
use crate::store::catalog::{CatalogSource, TypeMismatch};
use crate::store::connection::query;

#[async_trait]
impl CatalogSource for PostgresConnection {
    async fn columns_of(&mut self, relations: &[&str]) -> Result<Vec<[String; 3]>> {
        let sql = format!(
            "SELECT relation, attname::text,
                    (SELECT format_type(CASE typtype WHEN 'd' THEN typbasetype ELSE oid END, NULL)
                     FROM pg_type WHERE oid = atttypid)
             FROM unnest(ARRAY['{}']) relation JOIN pg_attribute
             ON attrelid = to_regclass(relation) AND attnum > 0 AND NOT attisdropped",
            relations.join("', '")
        );
        query(self, &sql, &[], |mut row| [row.string(), row.string(), row.string()]).await
    }

    async fn relation_names(&mut self) -> Result<Vec<String>> {
        let sql = "SELECT relname::text FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'm', 'f')
                   AND pg_table_is_visible(oid) ORDER BY 1";
        query(self, sql, &[], |mut row| row.string()).await
    }

    async fn columns_elsewhere(&mut self, relations: &[&str]) -> Result<Vec<[String; 3]>> {
        let sql = format!(
            "SELECT relnamespace::regnamespace::text, relname::text, attname::text
             FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0
             WHERE relname IN ('{}') AND relkind IN ('r', 'p', 'v', 'm', 'f')
             AND relpersistence <> 't' AND NOT pg_table_is_visible(c.oid)",
            relations.join("', '")
        );
        query(self, &sql, &[], |mut row| [row.string(), row.string(), row.string()]).await
    }

    fn how_to_reach(&self, schema: &str) -> String {
        let role = format!("\"{}\"", self.settings.user.replace('"', "\"\""));
        format!(
            "run: GRANT USAGE ON SCHEMA {schema} TO {role}; ALTER ROLE {role} SET search_path = {schema};"
        )
    }

    fn mismatch(&self, column: &Column, actual: &str) -> Option<TypeMismatch> {
        types::mismatch(column, actual)
    }
}
