//! One connection to either engine. Parameters and rows are the model's cells.

use std::io::ErrorKind;
use std::time::Duration;

use anyhow::{Result, anyhow};
use futures_util::TryStreamExt;
use sqlx::postgres::{PgConnection, PgDatabaseError, PgRow};
use sqlx::sqlite::{SqliteConnection, SqliteRow};
use sqlx::{AssertSqlSafe, Row, TypeInfo, ValueRef};

use crate::model::cell::{Cell, Cells};
use crate::support::error::temporary;
use crate::support::runtime::block_on;

/// PostgreSQL counts its microseconds from the year 2000.
pub(super) const POSTGRES_EPOCH: i64 = 946_684_800_000_000;

pub enum Connection {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
}

/// Statements are made of the model's own names, and at most a TLD. Other values are parameters.
macro_rules! bound {
    ($sql:expr, $parameters:expr) => {
        $parameters.iter().fold(sqlx::query(AssertSqlSafe($sql)), |query, cell| match cell {
            Cell::Integer(number) => query.bind(*number),
            cell => query.bind(cell.text()),
        })
    };
}

impl Connection {
    pub fn is_postgres(&self) -> bool {
        matches!(self, Self::Postgres(_))
    }

    /// Runs any number of statements that have no parameters.
    pub fn script(&mut self, sql: &str) -> Result<()> {
        wait(self.script_async(sql))
    }

    pub async fn script_async(&mut self, sql: &str) -> Result<()> {
        let script = sqlx::raw_sql(AssertSqlSafe(sql));
        match self {
            Self::Sqlite(connection) => script.execute(connection).await.map(drop),
            Self::Postgres(connection) => script.execute(connection).await.map(drop),
        }
        .map_err(explain)
    }

    /// Runs one statement, whose parameters are `$1`, `$2` and so on.
    pub fn execute(&mut self, sql: &str, parameters: &[Cell]) -> Result<()> {
        self.each_row(sql, parameters, |_| Ok(()))
    }

    pub fn each_row(
        &mut self,
        sql: &str,
        parameters: &[Cell],
        each: impl FnMut(Cells) -> Result<()>,
    ) -> Result<()> {
        wait(self.each_row_async(sql, parameters, each))
    }

    pub async fn each_row_async(
        &mut self,
        sql: &str,
        parameters: &[Cell<'_>],
        mut each: impl FnMut(Cells) -> Result<()>,
    ) -> Result<()> {
        let mut cells = Vec::new();
        macro_rules! fetch {
            ($connection:expr, $convert:ident) => {{
                let mut rows = bound!(sql, parameters).fetch($connection);
                while let Some(row) = rows.try_next().await.map_err(explain)? {
                    cells.clear();
                    for column in 0..row.len() {
                        $convert(&row, column).map_err(explain)?.put(&mut cells);
                    }
                    each(Cells(&cells))?;
                }
            }};
        }
        match self {
            Self::Sqlite(connection) => fetch!(connection, sqlite_cell),
            Self::Postgres(connection) => fetch!(connection, postgres_cell),
        }
        Ok(())
    }

    /// Every row, as `convert` makes it.
    pub fn query<T>(
        &mut self,
        sql: &str,
        parameters: &[Cell],
        mut convert: impl FnMut(Cells) -> T,
    ) -> Result<Vec<T>> {
        let mut rows = Vec::new();
        self.each_row(sql, parameters, |cells| {
            rows.push(convert(cells));
            Ok(())
        })?;
        Ok(rows)
    }

    /// Whether `select` has a row.
    pub fn any(&mut self, select: &str, parameters: &[Cell]) -> Result<bool> {
        Ok(!self.query(&format!("{select} LIMIT 1"), parameters, |_| ())?.is_empty())
    }

    /// Begins a transaction that waits for any other of ours that writes.
    pub fn begin_writing(&mut self) -> Result<()> {
        self.script(match self {
            Self::Sqlite(_) => "BEGIN IMMEDIATE",
            // The number is "noonday" in ASCII.
            Self::Postgres(_) => {
                "BEGIN; SET LOCAL client_min_messages = warning; SET LOCAL statement_timeout = 0;
                 SELECT pg_advisory_xact_lock(31084772005470585)"
            }
        })
    }

    /// Runs `work` in a transaction that writes, and undoes it if it fails.
    pub fn transaction<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.begin_writing()?;
        let result = work(self);
        self.end_writing(result)
    }

    /// Commits the transaction if `result` is good, and undoes it if not.
    pub fn end_writing<T>(&mut self, result: Result<T>) -> Result<T> {
        let result = result.and_then(|value| self.script("COMMIT").map(|()| value));
        if result.is_err() {
            // The engine may have undone it already, and the first error is the one to report.
            let _ = self.script("ROLLBACK");
        }
        result
    }

    /// Ends the connection in good order, which lets SQLite fold its log into the file.
    pub fn close(self) -> Result<()> {
        use sqlx::Connection as _;
        match self {
            Self::Sqlite(connection) => block_on(connection.close()),
            Self::Postgres(connection) => block_on(connection.close()),
        }
        .map_err(explain)
    }
}

/// Waits for a statement. One of a large load is rightly silent for long, but a connection can die
/// without a word, and sqlx would wait on that for ever.
pub(super) fn wait<T>(statement: impl Future<Output = Result<T>>) -> Result<T> {
    block_on(async { tokio::time::timeout(Duration::from_hours(6), statement).await })
        .unwrap_or_else(|_| Err(temporary("a statement had no answer within the limit of 6 hours")))
}

fn sqlite_cell(row: &SqliteRow, column: usize) -> sqlx::Result<Cell<'_>> {
    let value = row.try_get_raw(column)?;
    Ok(if value.is_null() {
        Cell::Null
    } else if value.type_info().name() == "INTEGER" {
        Cell::Integer(row.try_get_unchecked(column)?)
    } else {
        Cell::Text(row.try_get_unchecked(column)?)
    })
}

fn postgres_cell(row: &PgRow, column: usize) -> sqlx::Result<Cell<'_>> {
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

/// A signed number of up to eight bytes, as PostgreSQL sends it.
#[inline]
pub(super) fn big_endian(bytes: &[u8]) -> i64 {
    let sign = bytes.first().map_or(0, |first| -i64::from(first >> 7));
    bytes.iter().fold(sign, |number, byte| number << 8 | i64::from(*byte))
}

/// The database's own words, as a temporary error where trying again can help.
pub(super) fn explain(error: sqlx::Error) -> anyhow::Error {
    let database = match &error {
        sqlx::Error::Database(database) => database,
        // A refused certificate and an unreadable key file arrive so, and do not mend by themselves.
        sqlx::Error::Io(cause)
            if matches!(cause.kind(), ErrorKind::InvalidData | ErrorKind::PermissionDenied) =>
        {
            return anyhow!("the connection failed: {cause}");
        }
        sqlx::Error::Io(cause) => return temporary(format!("the connection failed: {cause}")),
        _ => return anyhow!("{error}"),
    };
    let code = database.code().unwrap_or_default();
    let (passing, detail) = match database.try_downcast_ref::<PgDatabaseError>() {
        // Connections, conflicts (a standby's among them), resources, and shutdowns.
        Some(error) => {
            (["08", "40", "53", "57"].iter().any(|c| code.starts_with(c)), error.detail())
        }
        // SQLITE_BUSY and SQLITE_LOCKED, with their extended codes.
        None => (code.parse::<u32>().is_ok_and(|code| matches!(code & 0xff, 5 | 6)), None),
    };
    let message = match detail {
        Some(detail) => format!("{} ({detail})", database.message()),
        None => database.message().to_owned(),
    };
    if passing { temporary(message) } else { anyhow!(message) }
}
