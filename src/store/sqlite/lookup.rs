//! Look-ups on SQLite.

use std::sync::Arc;

use anyhow::Result;
use async_trait::async_trait;

use super::connection::SqliteConnection;
use super::index_advice;
use super::scan::column_list;
use crate::model::cell::Cell;
use crate::model::{Relation, Type};
use crate::store::catalog::Catalog;
use crate::store::connection::Connection;
use crate::store::engine::LookupSource;
use crate::store::normal_key::WHITE_SPACE;
use crate::store::query::{
    FoundRowSink, Listing, Lookup, Scan, SqlDialect, decode_row, select_rows, statement,
};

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

    async fn strays(
        &mut self,
        catalog: &Catalog,
        relation: &'static Relation,
        each: &mut FoundRowSink<'_>,
    ) -> Result<()> {
        let key = relation.key().name;
        let is_stray = match relation.key().kind {
            Type::Name => format!("{key} GLOB '*[^a-z0-9._-]*' OR {key} GLOB '*.'"),
            _ => format!(
                "typeof({key}) = 'text' AND {key} <> trim({key}, '{WHITE_SPACE}') COLLATE BINARY"
            ),
        };
        let condition = format!("typeof({key}) IN ('real', 'blob') OR {is_stray}");
        let sql = select_rows(catalog, &Dialect, relation, &condition);
        self.each_row_async(&sql, &[], &mut |row| decode_row(catalog, &Dialect, row, each)).await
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

    /// A column without a type tells 7 from '7', so such a key is listed as both. A plus sign
    /// takes away a value's affinity, which would keep it from an index of another type.
    fn with_normal_keys(&self, select: &str) -> String {
        let trimmed = format!("trim(k, '{WHITE_SPACE}')");
        format!(
            "WITH noonday_stored AS MATERIALIZED ({select})
             SELECT +k AS k FROM noonday_stored
             UNION ALL SELECT {trimmed} FROM noonday_stored WHERE {trimmed} IS NOT +k COLLATE BINARY
             UNION ALL SELECT +CAST(k AS INTEGER) FROM noonday_stored
                 WHERE CAST(CAST(k AS INTEGER) AS TEXT) = {trimmed}"
        )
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
