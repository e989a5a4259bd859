//! Look-ups on PostgreSQL.

use anyhow::Result;
use async_trait::async_trait;

use super::connection::PostgresConnection;
use super::driver::Untranslatable;
use super::{index_advice, types};
use crate::model::cell::Cell;
use crate::model::{Column, Relation};
use crate::store::catalog::Catalog;
use crate::store::connection::{Connection, query};
use crate::store::engine::LookupSource;
use crate::store::query::{FoundRowSink, Listing, Lookup, Scan, SqlDialect, decode_row, statement};

#[async_trait]
impl LookupSource for PostgresConnection {
    fn text(&self, column: &str) -> String {
        Dialect.text(column)
    }

    async fn prepare_for_lookups(&mut self) -> Result<()> {
        self.keep_settings(&["statement_timeout = '6s'", "jit = off"]).await
    }

    async fn look_up(&mut self, lookup: &Lookup<'_>, each: &mut FoundRowSink<'_>) -> Result<()> {
        let (sql, spellings) = (self.lookups.get(lookup, &Dialect), lookup.spellings());
        let mut parameters = spellings.each_ref().map(|text| Cell::from(text.as_str()));
        let mut has_rows = false;
        let outcome = self
            .each_row_async(&sql, &parameters, &mut |row| {
                has_rows = true;
                decode_row(row, each)
            })
            .await;
        if has_rows || !outcome.as_ref().is_err_and(anyhow::Error::is::<Untranslatable>) {
            return outcome;
        }
        // A spelling that the database's encoding cannot hold is in none of its rows.
        for parameter in &mut parameters {
            match query(self, "SELECT $1", &[*parameter], |_| ()).await {
                Err(error) if error.is::<Untranslatable>() => *parameter = Cell::Null,
                other => drop(other?),
            }
        }
        self.each_row_async(&sql, &parameters, &mut |row| decode_row(row, each)).await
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

    fn in_byte_order(&self, text: &str) -> String {
        format!("{text} COLLATE \"C\"")
    }

    fn json_row(&self, catalog: &Catalog, relation: &Relation) -> String {
        let cell = |column: &Column| match types::select(catalog, relation, column) {
            // In the session's zone, an early date may have an offset with seconds.
            (time, types::Encoding::Time)
                if catalog.type_of(relation, column) == Some("timestamp with time zone") =>
            {
                format!("{time} AT TIME ZONE INTERVAL '0'")
            }
            (other, _) => other,
        };
        let cells = relation.columns.iter().map(cell);
        format!("json_build_array({})::text", Vec::from_iter(cells).join(", "))
    }
}
