//! Reading a whole registry in one repeatable-read transaction, or in several that share its snapshot.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use async_trait::async_trait;

use super::connection::PostgresConnection;
use super::{copy, standby, types};
use crate::model::Relation;
use crate::model::cell::Cells;
use crate::store::catalog::Catalog;
use crate::store::connection::{Connection, query, wait_while_moving};
use crate::store::engine::{
    Lag, RelationReader, RelationSink, SnapshotSource, SnapshotTransaction, USUAL_READERS,
};
use crate::support::error::temporary;
use crate::support::runtime::block_on;

/// With fewer rows, connecting takes longer than it saves.
const FEW_ROWS: u64 = 100_000;
/// The first transaction is open meanwhile, and idle.
const JOIN_LIMIT: Duration = Duration::from_secs(5);

/// A transaction, and what another needs to join it.
struct Transaction {
    connection: Box<PostgresConnection>,
    relations: Relations,
    /// The name of its snapshot and the start of its server, once it has been exported.
    exported: Option<[String; 2]>,
}

/// Those of a snapshot's relations that the database has.
#[derive(Clone, Default)]
struct Relations {
    lockable: Vec<String>,
    /// Those that may be, or read, a materialized view.
    refreshable: Vec<String>,
    rows: u64,
    /// Whether any is more than a table. Its rows may then depend on `now()`, which is another in
    /// each transaction, whatever snapshot they share.
    has_views: bool,
}

#[async_trait]
impl SnapshotSource for PostgresConnection {
    async fn begin_snapshot(
        mut self: Box<Self>,
        catalog: &Catalog,
        relations: &[&Relation],
    ) -> Result<SnapshotTransaction> {
        let cause = standby::lag_cause(&mut self).await?;
        let relations = Relations::read(&mut self, catalog, relations).await?;
        self.script_async(&relations.begin(&self, "")).await?;
        // The first query fixes what the transaction sees.
        let replayed = "SELECT (extract(epoch FROM pg_last_xact_replay_timestamp()) * 1e6)::bigint";
        let newest_commit =
            query(&mut *self, replayed, &[], |mut row| row.value()).await?.pop().flatten();
        relations.hold_materialized_views(&mut self).await?;
        Ok(SnapshotTransaction {
            lag: cause.map(|cause| Lag { cause, newest_commit }),
            estimated_rows: (relations.rows > 0).then_some(relations.rows),
            reader: Box::new(Transaction { connection: self, relations, exported: None }),
        })
    }
}

impl Relations {
    async fn read(
        connection: &mut PostgresConnection,
        catalog: &Catalog,
        relations: &[&Relation],
    ) -> Result<Self> {
        let present = relations.iter().map(|r| r.name).filter(|name| catalog.has(name));
        let sql = format!(
            "SELECT name, greatest(reltuples, 0)::bigint, relkind::text, relhassubclass::int::bigint,
                    (relkind IN ('v', 'm') AND EXISTS (SELECT FROM pg_class WHERE relkind = 'm'))::int::bigint
             FROM unnest(ARRAY['{}']) name JOIN pg_class ON oid = to_regclass(name)",
            present.collect::<Vec<_>>().join("','")
        );
        let mut all = Self::default();
        let note = &mut |mut row: Cells| {
            let (name, rows, kind) = (row.string(), row.integer().unsigned_abs(), row.string());
            let (has_children, is_refreshable) = (row.integer() != 0, row.integer() != 0);
            all.refreshable.extend(is_refreshable.then(|| name.clone()));
            all.lockable.extend(["r", "p", "v"].contains(&&*kind).then_some(name));
            all.rows += rows;
            // A partition or child may be a foreign table, which no snapshot of ours covers.
            all.has_views |= kind != "r" || has_children;
            Ok(())
        };
        connection.each_row_async(&sql, &[], note).await.map(|()| all)
    }

    /// The script that begins a transaction. `wait` ends each of its `LOCK` statements.
    fn begin(&self, connection: &PostgresConnection, wait: &str) -> String {
        let settings = connection.local_settings(&[
            "statement_timeout = 0",
            "idle_in_transaction_session_timeout = 0",
            "lock_timeout = '10min'",
        ]);
        // TRUNCATE and table rewrites ignore snapshots: a table emptied after ours was fixed
        // would look empty to us. Locks taken before the first query keep them out.
        let lock = |name| format!("LOCK TABLE {name} IN ACCESS SHARE MODE{wait};");
        let locks = String::from_iter(self.lockable.iter().map(lock));
        format!("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {settings} {locks}")
    }

    /// A plain `REFRESH` ignores snapshots too, but only a query can lock a materialized view, and
    /// that fixes the snapshot first. So this looks afterwards whether one has got in between.
    async fn hold_materialized_views(&self, connection: &mut PostgresConnection) -> Result<()> {
        if self.refreshable.is_empty() {
            return Ok(());
        }
        let locks = self.refreshable.iter().map(|name| format!("SELECT FROM {name} WHERE false;"));
        connection.script_async(&String::from_iter(locks)).await?;
        let refreshed = "SELECT oid::regclass::text FROM pg_class
            WHERE relkind = 'm' AND relfilenode <> pg_relation_filenode(oid)";
        match query(connection, refreshed, &[], |mut row| row.string()).await?.pop() {
            None => Ok(()),
            Some(name) => Err(temporary(format!(
                "the materialized view {name} was refreshed as the snapshot began. \
                 If this goes on, refresh it CONCURRENTLY"
            ))),
        }
    }
}

impl Transaction {
    async fn join(&mut self, [snapshot, server]: [String; 2]) -> Result<Self> {
        let PostgresConnection { settings, timeout, .. } = &*self.connection;
        let mut connection = Box::new(PostgresConnection::open(settings, *timeout).await?);
        let other = query(&mut *connection, SERVER, &[], |mut row| row.string()).await?;
        ensure!(other == [server], "a further connection reached another server");
        // Whoever waits for the first transaction's locks would have this one wait in turn, for ever.
        let begin = self.relations.begin(&connection, " NOWAIT");
        let snapshot = snapshot.replace('\'', "''");
        connection.script_async(&format!("{begin} SET TRANSACTION SNAPSHOT '{snapshot}'")).await?;
        self.relations.hold_materialized_views(&mut connection).await?;
        Ok(Self { connection, relations: self.relations.clone(), exported: None })
    }
}

/// Tells one server from another, as a snapshot's name does not.
const SERVER: &str = "SELECT extract(epoch FROM pg_postmaster_start_time())::text";

impl RelationReader for Transaction {
    fn read(
        &mut self,
        catalog: &Catalog,
        relation: &Relation,
        limit: &str,
        each: &mut RelationSink,
    ) -> Result<()> {
        let encodings = Vec::from_iter(types::encodings(catalog, relation));
        let columns = types::select_list(types::Framing::Tuple, catalog, relation);
        let select = format!("SELECT {columns} FROM {} {limit}", relation.name);
        let moved = AtomicBool::new(false);
        let each = |row: &[u8]| {
            moved.store(true, Ordering::Relaxed);
            each(row)
        };
        let PostgresConnection { session, timeout, .. } = &mut *self.connection;
        let rows = copy::read(&session.client, &select, &encodings, each);
        wait_while_moving(*timeout, &moved, session.driver.run(rows))
    }

    fn useful_readers(&self) -> usize {
        let Relations { rows, has_views, .. } = self.relations;
        if rows < FEW_ROWS || has_views { 1 } else { USUAL_READERS }
    }

    fn another(&mut self) -> Result<Box<dyn RelationReader>> {
        // Each further transaction would take a server process from the registry's own pool.
        ensure!(!self.connection.session.is_pooled, "they go through a pooler");
        if self.exported.is_none() {
            let (timeout, idle) = (self.connection.timeout, &AtomicBool::new(false));
            self.exported = wait_while_moving(timeout, idle, export(&mut self.connection))?;
        }
        let exported = self.exported.clone().context("the role may not export a snapshot")?;
        let joined =
            block_on(async { tokio::time::timeout(JOIN_LIMIT, self.join(exported)).await });
        Ok(Box::new(joined.context("a further connection took longer than 5 seconds")??))
    }
}

/// None where that is not allowed. A refusal would end the transaction.
async fn export(connection: &mut PostgresConnection) -> Result<Option<[String; 2]>> {
    let is_allowed = "SELECT has_function_privilege('pg_export_snapshot()', 'execute')
        AND has_function_privilege('pg_postmaster_start_time()', 'execute')";
    if query(connection, is_allowed, &[], |mut row| row.integer()).await? != [1] {
        return Ok(None);
    }
    let sql = format!("SELECT pg_export_snapshot(), ({SERVER})");
    Ok(query(connection, &sql, &[], |mut row| [row.string(), row.string()]).await?.pop())
}
