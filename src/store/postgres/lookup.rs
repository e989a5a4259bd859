//! Look-ups on PostgreSQL.

use anyhow::Result;
use async_trait::async_trait;

use super::connection::PostgresConnection;
use super::driver::Untranslatable;
use super::index_advice;
use super::types::{self, Framing};
use crate::model::cell::{Cell, Cells};
use crate::model::{DomainName, Relation};
use crate::store::catalog::Catalog;
use crate::store::connection::{Connection, query};
use crate::store::engine::LookupSource;
use crate::store::normal_key::{WHITE_SPACE, stray_pattern};
use crate::store::query::{
    FoundRowSink, FoundRows, Listing, Lookup, MalformedRow, Scan, SqlDialect, decode_row,
    select_rows, statement,
};

#[async_trait]
impl LookupSource for PostgresConnection {
    fn text(&self, column: &str) -> String {
        Dialect.text(column)
    }

    async fn prepare_for_lookups(&mut self) -> Result<()> {
        self.keep_settings(&["statement_timeout = '6s'", "jit = off"]).await
    }

    async fn look_up(&mut self, lookup: &Lookup<'_>, each: &mut FoundRowSink<'_>) -> Result<()> {
        let sql = self.lookups.get(lookup, &Dialect);
        let spellings = lookup.spellings();
        let mut parameters = spellings.each_ref().map(|text| Cell::from(text.as_str()));
        let mut has_rows = false;
        let outcome = self
            .each_row_async(&sql, &parameters, &mut |row| {
                has_rows = true;
                decode_row(lookup.catalog, &Dialect, row, each)
            })
            .await;
        if has_rows || !outcome.as_ref().is_err_and(anyhow::Error::is::<Untranslatable>) {
            return outcome;
        }
        // A spelling that the database's encoding cannot hold is in none of its rows.
        for parameter in &mut parameters {
            match query(self, "SELECT $1", &[*parameter], |_| ()).await {
                Err(error) if error.is::<Untranslatable>() => *parameter = Cell::Null,
                Err(error) => return Err(error),
                Ok(_) => {}
            }
        }
        self.each_row_async(&sql, &parameters, &mut |row| {
            decode_row(lookup.catalog, &Dialect, row, each)
        })
        .await
    }

    fn batches_lookups(&self) -> bool {
        true
    }

    /// Starting the statement's many scans costs as much as running them. As a lateral subquery it is
    /// started once, and has the plan that it has alone. Each row says whose it is.
    async fn look_up_each(
        &mut self,
        lookup: &Lookup<'_>,
        names: &[DomainName],
    ) -> Result<Vec<FoundRows>> {
        let sql = self.lookups.get_batched(lookup, &Dialect, "noonday_asked.noonday_name", |one| {
            format!(
                "SELECT noonday_asked.place, found.*
                 FROM unnest(string_to_array($1, ' ')) WITH ORDINALITY noonday_asked (noonday_name, place),
                 LATERAL ({one} OFFSET 0) found"
)
});
        let list = names.iter().map(|name| &**name).collect::<Vec<_>>().join(" ");
        let mut found = vec![FoundRows::new(); names.len()];
        let each = &mut |mut row: Cells| {
            let place = usize::try_from(row.integer() - 1).ok();
            let rows = place.and_then(|at| found.get_mut(at)).ok_or(MalformedRow)?;
            decode_row(lookup.catalog, &Dialect, row, &mut |relation, row| {
                rows.push((relation, row));
            })
        };
        self.each_row_async(&sql, &[list.as_str().into()], each).await?;
        Ok(found)
    }

    async fn strays(
        &mut self,
        catalog: &Catalog,
        relation: &'static Relation,
        each: &mut FoundRowSink<'_>,
    ) -> Result<()> {
        let key = Dialect.in_byte_order(&Dialect.text(relation.key().name));
        let condition = format!("{key} ~ '{}'", stray_pattern(relation.key().kind));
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

    fn with_normal_keys(&self, select: &str) -> String {
        format!(
            "SELECT unnest(ARRAY[k, btrim(k, '{WHITE_SPACE}')]) AS k FROM ({select}) noonday_stored"
        )
    }

    fn in_byte_order(&self, text: &str) -> String {
        format!("{text} COLLATE \"C\"")
    }

    /// The binary form, as in a snapshot. JSON would have both sides spell out every time and text.
    fn pack(&self, catalog: &Catalog, relation: &Relation) -> String {
        format!("record_send(ROW({}))", types::select_list(Framing::Record, catalog, relation))
    }

    fn unpack(&self, catalog: &Catalog, relation: &Relation, packed: &[u8]) -> Option<Vec<u8>> {
        let mut cells = Vec::with_capacity(packed.len());
        let encodings = types::encodings(catalog, relation);
        types::to_cells(Framing::Record, packed, encodings, &mut cells)?;
        Some(cells)
    }
}
