//! Reading whole tables of SQLite.
//!
//! sqlx copies each value and sends each row across a thread, which takes many times as long as the
//! reading itself. So a snapshot steps through its rows here, in the same library.

use std::path::Path;

use anyhow::{Result, anyhow};
use async_trait::async_trait;
use rusqlite::types::ValueRef;
use rusqlite::{ErrorCode, OpenFlags};

use super::connection::SqliteConnection;
use crate::model::Relation;
use crate::model::cell::Cell;
use crate::store::catalog::Catalog;
use crate::store::connection::CONNECT_LIMIT;
use crate::store::engine::{RelationReader, RelationSink, SnapshotSource, SnapshotTransaction};
use crate::support::error::temporary;

#[async_trait]
impl SnapshotSource for SqliteConnection {
    async fn begin_snapshot(
        self: Box<Self>,
        _: &Catalog,
        _: &[&Relation],
    ) -> Result<SnapshotTransaction> {
        let reader = Box::new(Scanner::begin(&self.path)?);
        Ok(SnapshotTransaction { reader, lag: None, estimated_rows: None })
    }
}

/// A relation's columns, each as text. SQLite's types are only hints.
pub fn column_list(catalog: &Catalog, relation: &Relation) -> String {
    let columns = relation.columns.iter().map(|column| {
        format!(
            "CAST({} AS TEXT)",
            catalog.type_of(relation, column).map_or("NULL", |_| column.name)
        )
    });
    Vec::from_iter(columns).join(", ")
}

/// One read-only transaction. It ends when this is dropped.
struct Scanner(rusqlite::Connection);

impl RelationReader for Scanner {
    fn read(
        &mut self,
        catalog: &Catalog,
        relation: &Relation,
        limit: &str,
        each: &mut RelationSink,
    ) -> Result<()> {
        let columns = column_list(catalog, relation);
        self.select(&format!("SELECT {columns} FROM {} {limit}", relation.name), each)
    }
}

impl Scanner {
    fn begin(path: &Path) -> Result<Self> {
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = rusqlite::Connection::open_with_flags(path, flags).map_err(explain)?;
        connection.busy_timeout(CONNECT_LIMIT).map_err(explain)?;
        connection.execute_batch("BEGIN").map_err(explain)?;
        // The first query of a transaction fixes what it sees.
        let scanner = Self(connection);
        scanner.select("SELECT 1 FROM sqlite_schema LIMIT 1", &mut |_| Ok(()))?;
        Ok(scanner)
    }

    /// Streams the rows of `select`, whose columns are text.
    fn select(&self, select: &str, each: &mut RelationSink) -> Result<()> {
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
