//! Running statements on PostgreSQL, and asking what it has.

use std::time::Duration;

use anyhow::{Result, anyhow};
use async_trait::async_trait;
use futures_util::TryStreamExt;
use sqlx::postgres::{PgConnection, PgDatabaseError, PgRow};
use sqlx::{AssertSqlSafe, Row, TypeInfo, ValueRef};

use super::types::{self, big_endian};
use crate::model::Column;
use crate::model::cell::{Cell, Cells};
use crate::store::catalog::{CatalogSource, TypeMismatch};
use crate::store::connection::{Connection, RowSink, query};
use crate::store::driver;
use crate::support::error::temporary;

/// A session with a PostgreSQL server.
pub struct PostgresConnection {
    pub inner: PgConnection,
    /// The longest that it may stay silent during a snapshot.
    pub timeout: Duration,
}

#[async_trait]
impl Connection for PostgresConnection {
    async fn script_async(&mut self, sql: &str) -> Result<()> {
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut self.inner).await.map(drop).map_err(explain)
    }

    async fn each_row_async(
        &mut self,
        sql: &str,
        parameters: &[Cell<'_>],
        each: &mut RowSink<'_>,
    ) -> Result<()> {
        let (mut rows, mut cells) =
            (driver::bind(sql, parameters).fetch(&mut self.inner), Vec::new());
        while let Some(row) = rows.try_next().await.map_err(explain)? {
            cells.clear();
            for column in 0..row.len() {
                cell(&row, column).map_err(explain)?.put(&mut cells);
            }
            each(Cells(&cells))?;
        }
        Ok(())
    }
}

#[async_trait]
impl CatalogSource for PostgresConnection {
    async fn columns_of(&mut self, relations: &[&str]) -> Result<Vec<[String; 3]>> {
        let sql = format!(
            "SELECT relation, attname::text, format_type(atttypid, NULL)
             FROM unnest(ARRAY['{}']) relation JOIN pg_attribute
             ON attrelid = to_regclass(relation) AND attnum > 0 AND NOT attisdropped",
            relations.join("', '")
        );
        query(self, &sql, &[], |mut row| [(); 3].map(|()| row.string())).await
    }

    async fn relation_names(&mut self) -> Result<Vec<String>> {
        let sql = "SELECT relname::text FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'm', 'f')
                   AND pg_table_is_visible(oid) ORDER BY 1";
        query(self, sql, &[], |mut row| row.string()).await
    }

    fn mismatch(&self, column: &Column, actual: &str) -> Option<TypeMismatch> {
        types::mismatch(column, actual)
    }
}

fn cell(row: &PgRow, column: usize) -> sqlx::Result<Cell<'_>> {
    let value = row.try_get_raw(column)?;
    if value.is_null() {
        return Ok(Cell::Null);
    }
    let bytes = value.as_bytes().map_err(sqlx::Error::Decode)?;
    Ok(match value.type_info().name() {
        "INT2" | "INT4" | "INT8" | "BOOL" => Cell::Integer(big_endian(bytes)),
        _ => Cell::Text(bytes),
    })
}

pub fn explain(error: sqlx::Error) -> anyhow::Error {
    driver::explain(error, |error| {
        let message = match error.try_downcast_ref().and_then(PgDatabaseError::detail) {
            Some(detail) => format!("{} ({detail})", error.message()),
            None => error.message().to_owned(),
        };
        // Connections, conflicts (a standby's among them), resources, and shutdowns.
        match error.code().as_deref().and_then(|code| code.get(..2)) {
            Some("08" | "40" | "53" | "57") => temporary(message),
            _ => anyhow!(message),
        }
    })
}
