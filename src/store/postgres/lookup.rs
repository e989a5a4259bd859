//! Look-ups on PostgreSQL.

use std::collections::BTreeSet;

use anyhow::Result;
use async_trait::async_trait;
use serde_json::Value;

use super::connection::PostgresConnection;
use super::types;
use crate::model::Relation;
use crate::store::catalog::Catalog;
use crate::store::connection::{BlockingConnection, Connection};
use crate::store::engine::{LookupSource, SqlDialect};

const SETTINGS: &str = "SET statement_timeout = '6s'; SET jit = off; SET row_security = off;
                        SET plan_cache_mode = force_generic_plan";

#[async_trait]
impl LookupSource for PostgresConnection {
    fn dialect(&self) -> &'static dyn SqlDialect {
        &Dialect
    }

    async fn prepare_for_lookups(&mut self) -> Result<()> {
        self.script_async(SETTINGS).await
    }

    fn scanned_tables(&mut self, sql: &str) -> Result<BTreeSet<String>> {
        // A small table is scanned by choice. Left with only bitmap scans, the planner reads a
        // whole table only where no index serves.
        self.script(&format!(
            "SET enable_seqscan = off; SET enable_indexscan = off; SET enable_hashjoin = off;
             SET enable_mergejoin = off; SET jit = off; SET plan_cache_mode = force_generic_plan;
             PREPARE lookup (text, text) AS {sql}"
        ))?;
        let explain = "EXPLAIN (FORMAT JSON) EXECUTE lookup ('a', 'a')";
        let mut tables = BTreeSet::new();
        for plan in self.query(explain, &[], |mut row| row.string())? {
            scanned(&serde_json::from_str::<Value>(&plan)?[0]["Plan"], &mut tables);
        }
        self.script("DEALLOCATE lookup").map(|()| tables)
    }
}

fn scanned(node: &Value, tables: &mut BTreeSet<String>) {
    let is_narrowed = ["Index Cond", "Recheck Cond", "TID Cond"]
        .iter()
        .any(|condition| node.get(condition).is_some());
    if !is_narrowed {
        tables.extend(node["Relation Name"].as_str().map(str::to_owned));
    }
    node["Plans"].as_array().into_iter().flatten().for_each(|child| scanned(child, tables));
}

struct Dialect;

impl SqlDialect for Dialect {
    /// PostgreSQL drops a cast that changes nothing.
    fn text(&self, column: &str) -> String {
        format!("CAST({column} AS TEXT)")
    }

    /// In a Turkish locale, the lower case of I is not i.
    fn lower_ascii(&self, text: &str) -> String {
        format!("lower({text} COLLATE \"C\")")
    }

    /// This takes one scan for all of them.
    fn unnest(&self, columns: &[&str]) -> Option<String> {
        Some(format!("unnest(ARRAY[{}])", columns.join(", ")))
    }

    /// An array always leads to the index, where `IN` may be planned as a join.
    fn among(&self, key: &str, select: &str) -> String {
        format!("{key} = ANY (ARRAY({select}))")
    }

    fn json_row(&self, catalog: &Catalog, relation: &Relation) -> String {
        let cells =
            relation.columns.iter().map(|column| types::select(catalog, relation, column).0);
        format!("json_build_array({})::text", Vec::from_iter(cells).join(", "))
    }
}
