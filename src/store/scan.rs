//! Reading whole tables of SQLite.
//!
//! sqlx copies each value and sends each row across a thread, which takes many times as long as the
//! reading itself. So a snapshot steps through its rows here, in the same library.

use std::path::Path;

use anyhow::{Result, anyhow};
use rusqlite::types::ValueRef;
use rusqlite::{ErrorCode, OpenFlags};

use super::database::CONNECT_LIMIT;
use crate::model::cell::Cell;
use crate::support::error::temporary;

/// One read-only transaction. It ends when this is dropped.
pub struct Scanner(rusqlite::Connection);

impl Scanner {
    pub fn begin(path: &Path) -> Result<Self> {
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = rusqlite::Connection::open_with_flags(path, flags).map_err(explain)?;
        connection.busy_timeout(CONNECT_LIMIT).map_err(explain)?;
        connection.execute_batch("BEGIN").map_err(explain)?;
        // The first query of a transaction fixes what it sees.
        let scanner = Self(connection);
        scanner.read("SELECT 1 FROM sqlite_schema LIMIT 1", |_| Ok(()))?;
        Ok(scanner)
    }

    /// Streams the rows of `select`, whose columns are text.
    pub fn read(&self, select: &str, mut each: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut statement = self.0.prepare(select).map_err(explain)?;
        let (columns, mut cells) = (statement.column_count(), Vec::new());
        let mut rows = statement.raw_query();
        while let Some(row) = rows.next().map_err(explain)? {
            cells.clear();
            for column in 0..columns {
                match row.get_ref(column).map_err(explain)? {
                    ValueRef::Text(text) => Cell::Text(text),
                    _ => Cell::Null,
                }
                .put(&mut cells);
            }
            each(&cells)?;
        }
        Ok(())
    }
}

fn explain(error: rusqlite::Error) -> anyhow::Error {
    match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => temporary(error),
        _ => anyhow!("{error}"),
    }
}
