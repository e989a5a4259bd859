//! Reading whole tables of SQLite.
//!
//! sqlx copies each value and sends each row across a thread, which takes many times as long as the
//! reading itself. So a snapshot steps through its rows here, in the same library.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use async_trait::async_trait;
use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{ErrorCode, OpenFlags, Row};

use super::catalog;
use super::connection::SqliteConnection;
use crate::model::cell::{Cell, Cells};
use crate::model::{Relation, Timestamp};
use crate::store::catalog::{Catalog, CatalogSource};
use crate::store::connection::{CONNECT_LIMIT, Connection, RowSink};
use crate::store::engine::{
    RelationReader, RelationSink, SnapshotSource, SnapshotTransaction, USUAL_READERS,
};
use crate::store::schema::Schema;
use crate::support::error::temporary;

#[async_trait]
impl SnapshotSource for SqliteConnection {
    async fn begin_snapshot(
        self: Box<Self>,
        relations: &[&Relation],
    ) -> Result<SnapshotTransaction> {
        let witness = Witness::open(&self.path)?;
        let mut scanner = Scanner::begin(&self.path, CONNECT_LIMIT, Some(witness))?;
        let fixed_at = Timestamp::now();
        let schema = Schema::read(&mut scanner, relations).await?;
        let reader = Box::new(scanner);
        Ok(SnapshotTransaction { reader, schema, fixed_at, replica: None, estimated_rows: None })
    }
}

/// A relation's columns, each as `spell` makes it.
pub fn column_list(catalog: &Catalog, relation: &Relation, spell: fn(&str) -> String) -> String {
    let columns = relation
        .columns
        .iter()
        .map(|column| catalog.type_of(relation, column).map_or("NULL", |_| column.name));
    columns.map(spell).collect::<Vec<_>>().join(", ")
}

/// One read-only transaction. It ends when this is dropped.
struct Scanner {
    connection: rusqlite::Connection,
    witness: Option<Witness>,
}

/// A connection with no transaction. Those that begin while it sees no commit all see one state.
struct Witness {
    path: PathBuf,
    /// Taken before any connection, since another file may be moved to the path.
    file: Option<(u64, u64)>,
    connection: rusqlite::Connection,
    version: i64,
}

/// A smaller file is read as soon by one connection.
const FEW_BYTES: u64 = 16 << 20;

impl Witness {
    fn open(path: &Path) -> Result<Self> {
        let file = device_and_inode(path);
        let connection = open(path, CONNECT_LIMIT)?;
        Ok(Self { path: path.to_owned(), file, version: data_version(&connection)?, connection })
    }
}

fn device_and_inode(path: &Path) -> Option<(u64, u64)> {
    path.metadata().ok().map(|file| (file.dev(), file.ino()))
}

fn data_version(connection: &rusqlite::Connection) -> Result<i64> {
    connection.query_row("PRAGMA data_version", [], |row| row.get(0)).map_err(explain)
}

fn open(path: &Path, patience: Duration) -> Result<rusqlite::Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = rusqlite::Connection::open_with_flags(path, flags).map_err(explain)?;
    connection.busy_timeout(patience).map_err(explain)?;
    Ok(connection)
}

/// For reading the schema within the transaction.
#[async_trait]
impl Connection for Scanner {
    async fn script_async(&mut self, sql: &str) -> Result<()> {
        self.connection.execute_batch(sql).map_err(explain)
    }

    async fn each_row_async(
        &mut self,
        sql: &str,
        parameters: &[Cell<'_>],
        each: &mut RowSink<'_>,
    ) -> Result<()> {
        ensure!(parameters.is_empty(), "the statements of a snapshot take no parameters");
        let mut statement = self.connection.prepare(sql).map_err(explain)?;
        let columns = statement.column_count();
        let mut rows = statement.raw_query();
        while let Some(row) = rows.next().map_err(explain)? {
            let mut cells = Vec::new();
            for column in 0..columns {
                let cell = match row.get_ref(column).map_err(explain)? {
                    ValueRef::Integer(number) => Cell::Integer(number),
                    other => other.as_bytes().map_or(Cell::Null, Cell::Text),
                };
                cell.put(&mut cells);
            }
            each(Cells(&cells))?;
        }
        Ok(())
    }
}

#[async_trait]
impl CatalogSource for Scanner {
    async fn columns_of(&mut self, relations: &[&str]) -> Result<Vec<[String; 3]>> {
        catalog::columns_of(self, relations).await
    }

    async fn relation_names(&mut self) -> Result<Vec<String>> {
        catalog::relation_names(self).await
    }
}

impl RelationReader for Scanner {
    fn read(
        &mut self,
        catalog: &Catalog,
        relation: &Relation,
        limit: &str,
        each: &mut RelationSink,
    ) -> Result<()> {
        let columns = column_list(catalog, relation, str::to_owned);
        self.select(&format!("SELECT {columns} FROM {} {limit}", relation.name), each)
    }

    fn useful_readers(&self) -> usize {
        let size =
            self.witness.as_ref().and_then(|witness| Some(witness.path.metadata().ok()?.len()));
        if size < Some(FEW_BYTES) { 1 } else { USUAL_READERS }
    }

    fn another(&mut self) -> Result<Box<dyn RelationReader>> {
        let Witness { path, file, connection, version } =
            self.witness.as_ref().context("it has no witness")?;
        // A writer that waits for the first transaction would keep these waiting in turn.
        let other = Self::begin(path, Duration::ZERO, None)?;
        ensure!(device_and_inode(path) == *file, "the database was replaced meanwhile");
        connection.busy_timeout(Duration::ZERO).map_err(explain)?;
        ensure!(data_version(connection)? == *version, "the database was written to meanwhile");
        Ok(Box::new(other))
    }
}

impl Scanner {
    fn begin(path: &Path, patience: Duration, witness: Option<Witness>) -> Result<Self> {
        let connection = open(path, patience)?;
        connection.execute_batch("BEGIN").map_err(explain)?;
        // The first query of a transaction fixes what it sees.
        let scanner = Self { connection, witness };
        scanner.select("SELECT 1 FROM sqlite_schema LIMIT 1", &mut |_| Ok(()))?;
        Ok(scanner)
    }

    /// Streams the rows of `select`, each value as text: SQLite's types are only hints.
    fn select(&self, select: &str, each: &mut RelationSink) -> Result<()> {
        let mut statement = self.connection.prepare(select).map_err(explain)?;
        let mut cast = self.connection.prepare("SELECT CAST(?1 AS TEXT)").map_err(explain)?;
        let columns = statement.column_count();
        let mut cells = Vec::new();
        let mut rows = statement.raw_query();
        while let Some(row) = rows.next().map_err(explain)? {
            cells.clear();
            let mut used = 0;
            for column in 0..columns {
                match row.get_ref(column).map_err(explain)? {
                    ValueRef::Null => {
                        Cell::Null.put(&mut cells);
                        continue;
                    }
                    ValueRef::Text(text) => Cell::Text(text).put(&mut cells),
                    ValueRef::Integer(number) => {
                        Cell::from(itoa::Buffer::new().format(number)).put(&mut cells);
                    }
                    // A cast in `select` would copy every value, for the sake of these few.
                    other => {
                        let put = |text: &Row| {
                            let value = text.get_ref(0)?;
                            Cell::Text(value.as_bytes().unwrap_or_default()).put(&mut cells);
                            Ok(())
                        };
                        cast.query_row([ToSqlOutput::Borrowed(other)], put).map_err(explain)?;
                    }
                }
                used = cells.len();
            }
            each(&cells[..used])?;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_further_reader_joins_after_a_commit_or_a_change_of_file() {
        let folder = tempfile::tempdir().unwrap();
        let [path, next] = ["registry", "next"].map(|name| folder.path().join(name));
        let write = |path| {
            let sql = "PRAGMA journal_mode = WAL; CREATE TABLE IF NOT EXISTS t (n); INSERT INTO t VALUES (1)";
            rusqlite::Connection::open(path).unwrap().execute_batch(sql).unwrap();
        };
        let refusal = |change: &dyn Fn()| {
            let mut first =
                Scanner::begin(&path, CONNECT_LIMIT, Witness::open(&path).ok()).unwrap();
            change();
            first.another().err().map(|error| error.to_string()).unwrap_or_default()
        };
        write(&path);
        write(&next);
        assert_eq!(refusal(&|| ()), "");
        assert_eq!(refusal(&|| write(&path)), "the database was written to meanwhile");
        let replace = || std::fs::rename(&next, &path).unwrap();
        assert_eq!(refusal(&replace), "the database was replaced meanwhile");
    }
}
