//! Running statements on MariaDB or MySQL.

use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use async_trait::async_trait;
use futures_util::TryStreamExt;
use sqlx::mysql::{MySqlDatabaseError, MySqlRow, MySqlSslMode};
use sqlx::{AssertSqlSafe, Column, ConnectOptions, Row, TypeInfo};

use super::url::Settings;
use crate::model::cell::{Cell, Cells};
use crate::store::connection::{Connection, RowSink, query};
use crate::store::driver;
use crate::support::error::temporary;

/// A server's own defaults could cut an answer short without a word, or show several states.
const SESSION: &str = "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY;
    SET autocommit = 1, completion_type = 0, sql_big_selects = 1,
        sql_select_limit = 18446744073709551615;
    SELECT VERSION()";

/// A session with a MariaDB or MySQL server, which can change nothing.
pub struct MysqlConnection {
    inner: sqlx::MySqlConnection,
    pub is_mariadb: bool,
    /// The database in which plain names are found.
    pub database: String,
    /// The longest that it may stay silent during a snapshot.
    pub timeout: Duration,
    pub allows_nontransactional: bool,
}

/// The role lacks a privilege.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Denied(String);

impl MysqlConnection {
    pub async fn open(settings: &Settings, timeout: Duration) -> Result<Self> {
        let mut connection = Self {
            inner: log_in(settings).await?,
            is_mariadb: false,
            database: settings.options.get_database().unwrap_or_default().to_owned(),
            timeout,
            allows_nontransactional: settings.allows_nontransactional,
        };
        let version = query(&mut connection, SESSION, &[], |mut row| row.string()).await?;
        connection.is_mariadb = version.concat().contains("MariaDB");
        Ok(connection)
    }

    /// Limits the time of each statement. Zero lifts the limit.
    pub async fn limit_statements(&mut self, seconds: u32) -> Result<()> {
        self.script_async(&if self.is_mariadb {
            format!("SET max_statement_time = {seconds}")
        } else {
            format!("SET max_execution_time = {}", seconds * 1000)
        })
        .await
    }

    /// Streams the rows of one or more statements, whose values arrive as text.
    pub async fn rows(
        &mut self,
        sql: &str,
        mut each: impl FnMut(&MySqlRow) -> Result<()>,
    ) -> Result<()> {
        let mut rows = sqlx::raw_sql(AssertSqlSafe(sql)).fetch_many(&mut self.inner);
        while let Some(item) = rows.try_next().await.map_err(explain)? {
            if let Some(row) = item.right() {
                each(&row)?;
            }
        }
        Ok(())
    }
}

#[async_trait]
impl Connection for MysqlConnection {
    async fn script_async(&mut self, sql: &str) -> Result<()> {
        self.rows(sql, |_| Ok(())).await
    }

    async fn each_row_async(
        &mut self,
        sql: &str,
        parameters: &[Cell<'_>],
        each: &mut RowSink<'_>,
    ) -> Result<()> {
        ensure!(parameters.is_empty(), "statements for MariaDB and MySQL take no parameters");
        let mut cells = Vec::new();
        self.rows(sql, |row| {
            cells.clear();
            for (at, column) in row.columns().iter().enumerate() {
                let cell = value(row, at)?.map_or(Cell::Null, Cell::Text);
                match cell.text().and_then(|text| text.parse().ok()) {
                    Some(number) if column.type_info().name().contains("INT") => {
                        Cell::Integer(number)
                    }
                    _ => cell,
                }
                .put(&mut cells);
            }
            each(Cells(&cells))
        })
        .await
    }
}

/// Until it has cached a user's password, MySQL's `caching_sha2_password` wants it whole. On a
/// socket it takes only plain text, which the driver sends only within TLS.
async fn log_in(settings: &Settings) -> Result<sqlx::MySqlConnection> {
    const ACCESS_DENIED: u16 = 1045;
    let options = settings.current_options()?;
    let error = match options.connect().await {
        Ok(connection) => return Ok(connection),
        Err(error) => error,
    };
    let refusal = error.as_database_error().and_then(|error| error.try_downcast_ref());
    let is_denied = refusal.map(MySqlDatabaseError::number) == Some(ACCESS_DENIED);
    let is_plain = matches!(options.get_ssl_mode(), MySqlSslMode::Disabled);
    if is_denied
        && is_plain
        && options.get_socket().is_some()
        && let Ok(connection) = options.ssl_mode(MySqlSslMode::Required).connect().await
    {
        return Ok(connection);
    }
    Err(explain(error))
}

#[inline]
pub fn value(row: &MySqlRow, column: usize) -> Result<Option<&[u8]>> {
    row.try_get_unchecked(column).map_err(explain)
}

/// A name, as SQL.
pub fn quoted(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

/// Text, as SQL. In hexadecimal, no mode of the server can give any of it a meaning.
pub fn literal(text: &str) -> String {
    format!("_utf8mb4 X'{}'", hex::encode(text))
}

fn explain(error: sqlx::Error) -> anyhow::Error {
    driver::explain(error, |error| {
        let message = error.message().to_owned();
        match error.try_downcast_ref().map(MySqlDatabaseError::number) {
            // Too many connections, a Galera node outside its cluster, a shutdown, a lock, a killed
            // statement, or a table that was dropped or rebuilt after it was listed.
            Some(1040 | 1047 | 1053 | 1146 | 1203 | 1205 | 1213 | 1226 | 1317 | 1412 | 1927) => {
                temporary(message)
            }
            Some(1142 | 1227) => Denied(message).into(),
            _ => anyhow!(message),
        }
    })
}
