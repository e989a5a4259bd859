//! Opening an SQLite file, and running statements on it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use async_trait::async_trait;
use futures_util::TryStreamExt;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteRow};
use sqlx::{AssertSqlSafe, ConnectOptions, Executor, Row, TypeInfo, ValueRef};

use crate::model::cell::{Cell, Cells};
use crate::store::connection::{
    BlockingConnection, CONNECT_LIMIT, Connection, RowSink, WriteConnection, within_connect_limit,
};
use crate::store::driver;
use crate::store::query::StatementCache;
use crate::support::durable;
use crate::support::error::{temporary, usage};
use crate::support::runtime::block_on;

/// What a file is opened for.
#[derive(Clone, Copy, PartialEq)]
pub enum OpenMode {
    Read,
    /// Creates a file that is not there.
    Write,
}

/// An open SQLite file.
pub struct SqliteConnection {
    pub(super) inner: sqlx::SqliteConnection,
    pub(super) path: PathBuf,
    /// SQLite's thread goes on with a query that was given up, unless it sees this go.
    pub(super) alive: Arc<()>,
    pub(super) lookups: StatementCache,
}

impl SqliteConnection {
    pub fn open(path: &Path, mode: OpenMode) -> Result<Self> {
        // Closing a file drops every lock that the process has on it, so no other thread may be
        // opening this one meanwhile.
        static OPENING: Mutex<()> = Mutex::new(());
        let _alone = OPENING.lock();
        if mode == OpenMode::Write {
            // SQLite would create it readable by all, and it is about to hold personal data.
            durable::create_empty(path)?;
        }
        // When two runs switch a new file to WAL at once, SQLite refuses one instead of waiting.
        block_on(Self::open_async(path, mode)).or_else(|_| {
            std::thread::sleep(Duration::from_millis(100));
            block_on(Self::open_async(path, mode))
        })
    }

    pub(super) async fn open_async(path: &Path, mode: OpenMode) -> Result<Self> {
        if !path.is_file() {
            return Err(usage(
                "there is no such file. Check the setting database. For a new registry, `noonday import` or `migrate` creates it",
            ));
        }
        let options = SqliteConnectOptions::new()
            .filename(path)
            .busy_timeout(CONNECT_LIMIT)
            .disable_statement_logging();
        let options = match mode {
            OpenMode::Read => options.read_only(true),
            OpenMode::Write => {
                options.journal_mode(SqliteJournalMode::Wal).pragma("cache_size", "-48000")
            }
        };
        let inner =
            within_connect_limit(async { options.connect().await.map_err(explain) }).await?;
        Ok(Self {
            inner,
            path: path.to_owned(),
            alive: Arc::new(()),
            lookups: StatementCache::default(),
        })
    }
}

#[async_trait]
impl Connection for SqliteConnection {
    async fn script_async(&mut self, sql: &str) -> Result<()> {
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut self.inner).await.map(drop).map_err(explain)
    }

    async fn each_row_async(
        &mut self,
        sql: &str,
        parameters: &[Cell<'_>],
        each: &mut RowSink<'_>,
    ) -> Result<()> {
        let mut items = Executor::fetch_many(&mut self.inner, driver::bind(sql, parameters));
        let mut cells = Vec::new();
        let mut is_complete = false;
        while let Some(item) = items.try_next().await.map_err(explain)? {
            is_complete = item.is_left();
            let Some(row) = item.right() else { continue };
            cells.clear();
            for column in 0..row.len() {
                cell(&row, column).map_err(explain)?.put(&mut cells);
            }
            each(Cells(&cells))?;
        }
        // A damaged file can end the driver's thread, and the rows then stop without an error.
        ensure!(is_complete, "SQLite's answer broke off. The file may be damaged");
        Ok(())
    }
}

impl WriteConnection for SqliteConnection {
    fn begin_writing(&mut self) -> Result<()> {
        self.script("BEGIN IMMEDIATE")
    }

    fn close(self: Box<Self>) -> Result<()> {
        block_on(sqlx::Connection::close(self.inner)).map_err(explain)
    }
}

fn cell(row: &SqliteRow, column: usize) -> sqlx::Result<Cell<'_>> {
    let value = row.try_get_raw(column)?;
    Ok(if value.is_null() {
        Cell::Null
    } else if value.type_info().name() == "INTEGER" {
        Cell::Integer(row.try_get_unchecked(column)?)
    } else {
        Cell::Text(row.try_get_unchecked(column)?)
    })
}

fn explain(error: sqlx::Error) -> anyhow::Error {
    driver::explain(error, |error| {
        // SQLITE_BUSY and SQLITE_LOCKED, with their extended codes.
        match error.code().and_then(|code| code.parse::<u32>().ok()).map(|code| code & 0xff) {
            Some(5 | 6) => temporary(error.message()),
            _ => anyhow!("{}", error.message()),
        }
    })
}
