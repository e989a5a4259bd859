//! Loading into SQLite, by long statements.

use anyhow::{Context, Result};

use super::connection::SqliteConnection;
use crate::model::cell::{Cell, Cells};
use crate::model::{Timestamp, Type, Value};
use crate::store::connection::BlockingConnection;
use crate::store::engine::LoadConnection;
use crate::store::migrations::RegistryMigrations;

const ROWS_PER_INSERT: usize = 128;

impl LoadConnection for SqliteConnection {
    fn migrations(&self) -> &'static RegistryMigrations {
        &[
            include_str!("../../../migrations/sqlite/0001_registry.sql"),
            include_str!("../../../migrations/sqlite/0002_idn_table_zone.sql"),
            include_str!("../../../migrations/sqlite/0003_whole_deposits_and_searches.sql"),
            include_str!("../../../migrations/sqlite/0004_zone_lists.sql"),
            include_str!("../../../migrations/sqlite/0005_chain.sql"),
        ]
    }

    fn insert_rows(&mut self, table: &str, types: &[Type], rows: &[u8]) -> Result<()> {
        let mut cells = Cells(rows);
        while !cells.0.is_empty() {
            insert(self, table, types, &mut cells)?;
        }
        Ok(())
    }

    /// Without an index, SQLite would scan the table for each row of the other.
    fn prepare_join(&mut self, table: &str, column: &str) -> Result<()> {
        self.script(&format!("CREATE INDEX {table}_{column} ON {table} ({column})"))
    }
}

fn insert(
    connection: &mut SqliteConnection,
    table: &str,
    types: &[Type],
    rows: &mut Cells,
) -> Result<()> {
    let mut converted = Vec::new();
    let mut count = 0;
    while count < ROWS_PER_INSERT && !rows.0.is_empty() {
        for kind in types {
            match (rows.take(), kind) {
                (Cell::Integer(micros), Type::Time) => {
                    let time = Timestamp::from_integer(micros).context("a time is out of range")?;
                    Cell::from(time.exact().as_str()).put(&mut converted);
                }
                (cell, _) => cell.put(&mut converted),
            }
        }
        count += 1;
    }
    let mut cells = Cells(&converted);
    let parameters: Vec<_> = (0..count * types.len()).map(|_| cells.take()).collect();
    let row = format!("({})", vec!["?"; types.len()].join(","));
    let sql = format!("INSERT INTO {table} VALUES {}", vec![row.as_str(); count].join(","));
    connection.execute(&sql, &parameters)
}
