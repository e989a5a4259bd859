//! Reading a whole registry in one repeatable-read transaction.

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use async_trait::async_trait;

use super::connection::PostgresConnection;
use super::{copy, standby, types};
use crate::model::Relation;
use crate::model::cell::Cells;
use crate::store::catalog::Catalog;
use crate::store::connection::{Connection, query, wait_while_moving};
use crate::store::engine::{
    Lag, RelationReader, RelationSink, SnapshotSource, SnapshotTransaction,
};

#[async_trait]
impl SnapshotSource for PostgresConnection {
    async fn begin_snapshot(
        mut self: Box<Self>,
        catalog: &Catalog,
        relations: &[&Relation],
    ) -> Result<SnapshotTransaction> {
        let cause = standby::lag_cause(&mut self).await?;
        let rows = begin(&mut self, catalog, relations).await?;
        // The first query fixes what the transaction sees.
        let replayed = "SELECT (extract(epoch FROM pg_last_xact_replay_timestamp()) * 1e6)::bigint";
        let newest_commit =
            query(&mut *self, replayed, &[], |mut row| row.value()).await?.pop().flatten();
        Ok(SnapshotTransaction {
            reader: self,
            lag: cause.map(|cause| Lag { cause, newest_commit }),
            estimated_rows: (rows > 0).then_some(rows),
        })
    }
}

impl RelationReader for PostgresConnection {
    fn read(
        &mut self,
        catalog: &Catalog,
        relation: &Relation,
        limit: &str,
        each: &mut RelationSink,
    ) -> Result<()> {
        let (columns, encodings): (Vec<_>, Vec<_>) =
            relation.columns.iter().map(|column| types::select(catalog, relation, column)).unzip();
        let select = format!("SELECT {} FROM {} {limit}", columns.join(", "), relation.name);
        let moved = AtomicBool::new(false);
        let each = |row: &[u8]| {
            moved.store(true, Ordering::Relaxed);
            each(row)
        };
        let rows = copy::read(&self.session.client, &select, &encodings, each);
        wait_while_moving(self.timeout, &moved, self.session.driver.run(rows))
    }
}

/// Begins the transaction, and estimates its rows.
async fn begin(
    connection: &mut PostgresConnection,
    catalog: &Catalog,
    relations: &[&Relation],
) -> Result<u64> {
    let (mut locks, mut rows) = (String::new(), 0);
    // TRUNCATE and table rewrites ignore snapshots: a table emptied after ours was fixed
    // would look empty to us. Locks taken before the first query keep them out.
    let present = relations.iter().map(|r| r.name).filter(|name| catalog.has(name));
    let lockable = format!(
        "SELECT name, greatest(reltuples, 0)::bigint FROM unnest(ARRAY['{}']) name
         JOIN pg_class ON oid = to_regclass(name) AND relkind IN ('r', 'p', 'v')",
        present.collect::<Vec<_>>().join("','")
    );
    let note = &mut |mut row: Cells| {
        locks += &format!("LOCK TABLE {} IN ACCESS SHARE MODE;", row.string());
        rows += row.integer().unsigned_abs();
        Ok(())
    };
    connection.each_row_async(&lockable, &[], note).await?;
    let settings = connection.local_settings(&[
        "statement_timeout = 0",
        "idle_in_transaction_session_timeout = 0",
        "lock_timeout = '10min'",
    ]);
    let script = format!("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {settings} {locks}");
    connection.script_async(&script).await.map(|()| rows)
}
