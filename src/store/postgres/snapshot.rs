//! Reading a whole registry in one repeatable-read transaction, or in several that share its snapshot.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use async_trait::async_trait;

use super::begin::Snapshot;
use super::connection::PostgresConnection;
use super::{copy, locks, types};
use crate::model::Relation;
use crate::store::catalog::Catalog;
use crate::store::connection::{query, wait_while_moving};
use crate::store::engine::{
    RelationReader, RelationSink, SnapshotSource, SnapshotTransaction, USUAL_READERS,
};
use crate::store::schema::{Schema, names_to_read};
use crate::support::runtime::block_on;

/// With fewer rows, connecting takes longer than it saves.
const FEW_ROWS: u64 = 100_000;
/// The first transaction is open meanwhile, and idle.
const JOIN_LIMIT: Duration = Duration::from_secs(5);

/// A transaction, and what another needs to join it.
struct Transaction {
    connection: Box<PostgresConnection>,
    snapshot: Snapshot,
    /// The name of its snapshot and the start of its server, once it has been exported.
    exported: Option<[String; 2]>,
}

#[async_trait]
impl SnapshotSource for PostgresConnection {
    async fn begin_snapshot(
        mut self: Box<Self>,
        relations: &[&Relation],
    ) -> Result<SnapshotTransaction> {
        let snapshot = Snapshot::begin(&mut self, &names_to_read(relations)).await?;
        let rows = snapshot.relations.rows;
        Ok(SnapshotTransaction {
            schema: Schema::read(&mut *self, relations).await?,
            fixed_at: snapshot.fixed_at,
            replica: snapshot.replica,
            estimated_rows: (rows > 0).then_some(rows),
            reader: Box::new(Transaction { connection: self, snapshot, exported: None }),
        })
    }
}

impl Transaction {
    async fn join(&mut self, [name, server]: [String; 2]) -> Result<Self> {
        let PostgresConnection { settings, timeout, .. } = &*self.connection;
        let mut connection = Box::new(PostgresConnection::open(settings, *timeout).await?);
        let other = query(&mut *connection, SERVER, &[], |mut row| row.string()).await?;
        ensure!(other == [server], "a further connection reached another server");
        self.snapshot.join(&mut connection, &name).await?;
        Ok(Self { connection, snapshot: self.snapshot.clone(), exported: None })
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
        let encodings: Vec<_> = types::encodings(catalog, relation).collect();
        let columns = types::select_list(types::Framing::Tuple, catalog, relation);
        let select = format!("SELECT {columns} FROM {} {limit}", relation.name);
        let moved = AtomicBool::new(false);
        let each = |row: &[u8]| {
            moved.store(true, Ordering::Relaxed);
            each(row)
        };
        let PostgresConnection { session, timeout, .. } = &mut *self.connection;
        let rows = async {
            copy::require_encodings(&session.client, &select, relation, &encodings).await?;
            copy::read(&session.client, &select, &encodings, each).await
        };
        wait_while_moving(*timeout, &moved, session.driver.run(rows))
    }

    fn confirm(&mut self) -> Result<()> {
        let timeout = self.connection.timeout;
        let proof = locks::require_unchanged(&mut self.connection);
        wait_while_moving(timeout, &AtomicBool::new(false), proof)
    }

    fn useful_readers(&self) -> usize {
        let locks::Relations { rows, has_views, .. } = self.snapshot.relations;
        if rows < FEW_ROWS || has_views { 1 } else { USUAL_READERS }
    }

    fn another(&mut self) -> Result<Box<dyn RelationReader>> {
        // Each further transaction would take a server process from the registry's own pool.
        ensure!(!self.connection.session.is_pooled, "they go through a pooler");
        if self.exported.is_none() {
            let timeout = self.connection.timeout;
            let idle = &AtomicBool::new(false);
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
