//! Look-ups on MariaDB and MySQL.
//!
//! Their planners carry only a constant into every kind of view. So a look-up is two or three
//! batches of statements in one snapshot, and each has the keys that the last one found. A collation
//! may take `bücher` for `bucher`, or `Ab` for `ab`, so each row's key is compared again here.

use anyhow::Result;
use async_trait::async_trait;

use super::connection::{MysqlConnection, literal, quoted, value};
use super::index_advice;
use super::keys::{KeySet, search};
use super::search::MysqlSearch;
use super::searched::Searched;
use super::select::Selection;
use crate::model::Relation;
use crate::model::cell::Cells;
use crate::store::catalog::Catalog;
use crate::store::connection::{Connection, query};
use crate::store::engine::LookupSource;
use crate::store::normal_key::stray_pattern;
use crate::store::query::{FoundRowSink, Listing, Lookup, MalformedRow, Query, Scan};

#[async_trait]
impl LookupSource for MysqlConnection {
    fn text(&self, column: &str) -> String {
        format!("CONVERT({} USING utf8mb4)", quoted(column))
    }

    async fn prepare_for_lookups(&mut self) -> Result<()> {
        self.limit_statements(6).await?;
        self.script_async("SET lock_wait_timeout = 6").await
    }

    async fn look_up(&mut self, lookup: &Lookup<'_>, each: &mut FoundRowSink<'_>) -> Result<()> {
        let mut begin = "START TRANSACTION WITH CONSISTENT SNAPSHOT;";
        let mut asked = KeySet::default();
        let relations = lookup.own_relations();
        let Some(own) = relations.first() else { return Ok(()) };
        if let Query::Domain(name) | Query::Host(name) = lookup.query {
            asked.insert(own.key().kind, name);
        } else if let Some(select) = search(lookup) {
            let sql = format!("{}{select}", std::mem::take(&mut begin));
            for key in query(self, &sql, &[], |mut row| row.string()).await? {
                asked.insert(own.key().kind, &key);
            }
        }
        let referred = lookup.referred();
        let mut keys: Vec<_> = referred.iter().map(|_| KeySet::default()).collect();
        let reads: Vec<_> = relations.iter().map(|relation| (*relation, &asked)).collect();
        let end = if referred.is_empty() { "COMMIT" } else { "DO 0" };
        let mut note_links = |relation: &'static Relation, row: Vec<u8>| {
            let mut cells = Cells(&row);
            for column in &relation.columns {
                let cell = cells.take();
                for ((_, links), keys) in referred.iter().zip(&mut keys) {
                    if links
                        .iter()
                        .any(|link| (link.0.name, link.1) == (relation.name, column.name))
                    {
                        keys.insert(column.kind, &String::from_utf8_lossy(cell.bytes()));
                    }
                }
            }
            each(relation, row);
        };
        self.read_keyed(lookup, [begin, end], &reads, &mut note_links).await?;
        if referred.is_empty() {
            return Ok(());
        }
        let reads = referred.iter().zip(&keys).flat_map(|((kind, _), keys)| {
            lookup.relations(*kind).into_iter().map(move |relation| (relation, keys))
        });
        let reads: Vec<_> = reads.collect();
        self.read_keyed(lookup, ["", "COMMIT"], &reads, each).await
    }

    async fn strays(
        &mut self,
        catalog: &Catalog,
        relation: &'static Relation,
        each: &mut FoundRowSink<'_>,
    ) -> Result<()> {
        let key = Searched::of(catalog, (relation, relation.key().name)).sql;
        let selection = Selection::new(catalog, relation);
        let sql = format!(
            "SELECT {} FROM {} WHERE CONVERT({key} USING utf8mb4) COLLATE utf8mb4_bin REGEXP {}",
            selection.list,
            quoted(relation.name),
            literal(&stray_pattern(relation.key().kind))
        );
        self.rows(&sql, |row| {
            let mut cells = Vec::new();
            selection.decode(row, 0, &mut cells)?;
            each(relation, cells);
            Ok(())
        })
        .await
    }

    async fn list(&mut self, listing: &Listing<'_>) -> Result<Vec<[String; 2]>> {
        let Some(sql) = listing.statement(&MysqlSearch(listing)) else { return Ok(Vec::new()) };
        query(self, &sql, &[], |mut row| [row.string(), row.string()]).await
    }

    fn scans(&mut self, lookup: &Lookup) -> Result<Vec<Scan>> {
        index_advice::scans(self, lookup)
    }
}

impl MysqlConnection {
    /// Reads the rows that have the keys, in one round trip with the statements `before` and `after`.
    async fn read_keyed(
        &mut self,
        lookup: &Lookup<'_>,
        [before, after]: [&str; 2],
        reads: &[(&'static Relation, &KeySet)],
        each: &mut FoundRowSink<'_>,
    ) -> Result<()> {
        let mut sql = before.to_owned();
        let mut selections = Vec::new();
        for (relation, keys) in reads {
            let Some(condition) = keys.condition(lookup, relation) else { continue };
            let selection = Selection::new(lookup.catalog, relation);
            let number = selections.len();
            let table = quoted(relation.name);
            sql += &format!("SELECT {number}, {} FROM {table} WHERE {condition};", selection.list);
            selections.push((*relation, *keys, selection));
        }
        self.rows(&(sql + after), |row| {
            let number = value(row, 0)?.and_then(|text| str::from_utf8(text).ok()?.parse().ok());
            let (relation, keys, selection) =
                number.and_then(|at: usize| selections.get(at)).ok_or(MalformedRow)?;
            let mut cells = Vec::with_capacity(128);
            selection.decode(row, 1, &mut cells)?;
            if keys.has_key_of(relation, &cells) {
                each(relation, cells);
            }
            Ok(())
        })
        .await
    }
}
