//! Look-ups on SQLite.

use std::sync::Arc;

use anyhow::Result;
use async_trait::async_trait;

use super::connection::SqliteConnection;
use super::index_advice;
use super::scan::column_list;
use crate::model::Relation;
use crate::model::cell::Cell;
use crate::store::catalog::Catalog;
use crate::store::connection::Connection;
use crate::store::engine::LookupSource;
use crate::store::query::{FoundRowSink, Listing, Lookup, Scan, SqlDialect, decode_row, statement};

#[async_trait]
impl LookupSource for SqliteConnection {
    fn text(&self, column: &str) -> String {
        format!("CAST({column} AS TEXT)")
    }

    async fn prepare_for_lookups(&mut self) -> Result<()> {
        let alive = Arc::downgrade(&self.alive);
        let mut handle = self.inner.lock_handle().await?;
        handle.set_progress_handler(10_000, move || alive.strong_count() > 0);
        Ok(())
    }

    async fn look_up(&mut self, lookup: &Lookup<'_>, each: &mut FoundRowSink<'_>) -> Result<()> {
        let sql = self.lookups.get(lookup, &Dialect);
        let [first, second] = lookup.spellings();
        let parameters = [first.as_str().into(), second.as_str().into()];
        self.each_row_async(&sql, &parameters, &mut |row| {
            decode_row(lookup.catalog, &Dialect, row, each)
        })
        .await
    }

    async fn list(&mut self, listing: &Listing<'_>) -> Result<Vec<[String; 2]>> {
        listing.run(self, &Dialect).await
    }

    fn scans(&mut self, lookup: &Lookup) -> Result<Vec<Scan>> {
        index_advice::scans(self, &statement(lookup, &Dialect))
    }
}

struct Dialect;

impl SqlDialect for Dialect {
    /// A cast would lose the index, and none is needed.
    fn text(&self, column: &str) -> String {
        column.to_owned()
    }

    fn lower_ascii(&self, text: &str) -> String {
        format!("lower({text})")
    }

    fn unnest(&self, _: &[&str]) -> Option<String> {
        None
    }

    fn among(&self, key: &str, select: &str) -> String {
        format!("{key} IN ({select})")
    }

    fn in_byte_order(&self, text: &str) -> String {
        text.to_owned()
    }

    fn pack(&self, catalog: &Catalog, relation: &Relation) -> String {
        format!(
            "json_array({})",
            column_list(catalog, relation, |column| format!("CAST({column} AS TEXT)"))
        )
    }

    fn unpack(&self, _: &Catalog, _: &Relation, packed: &[u8]) -> Option<Vec<u8>> {
        let texts: Vec<Option<String>> =
            serde_json::from_str(&String::from_utf8_lossy(packed)).ok()?;
        let mut cells = Vec::with_capacity(packed.len());
        for text in &texts {
            text.as_deref().map_or(Cell::Null, Cell::from).put(&mut cells);
        }
        Some(cells)
    }
}
