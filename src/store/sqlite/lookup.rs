//! Look-ups on SQLite.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::Result;
use async_trait::async_trait;

use super::connection::SqliteConnection;
use super::scan::column_list;
use crate::model::Relation;
use crate::store::catalog::Catalog;
use crate::store::connection::BlockingConnection;
use crate::store::engine::{LookupSource, SqlDialect};

#[async_trait]
impl LookupSource for SqliteConnection {
    fn dialect(&self) -> &'static dyn SqlDialect {
        &Dialect
    }

    async fn prepare_for_lookups(&mut self) -> Result<()> {
        let alive = Arc::downgrade(&self.alive);
        let mut handle = self.inner.lock_handle().await?;
        handle.set_progress_handler(10_000, move || alive.strong_count() > 0);
        Ok(())
    }

    fn scanned_tables(&mut self, sql: &str) -> Result<BTreeSet<String>> {
        let (sql, parameters) = (format!("EXPLAIN QUERY PLAN {sql}"), ["a".into(), "a".into()]);
        let steps = self.query(&sql, &parameters, |mut row| [(); 4].map(|()| row.string()))?;
        let names =
            steps.iter().filter_map(|[.., step]| step.strip_prefix("SCAN ")?.split(' ').next());
        let is_ours =
            |name: &&str| name.ends_with("_keys") || ["CONSTANT", "listed", "dots"].contains(name);
        Ok(names.filter(|name| !is_ours(name)).map(str::to_owned).collect())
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

    fn json_row(&self, catalog: &Catalog, relation: &Relation) -> String {
        format!("json_array({})", column_list(catalog, relation))
    }
}
