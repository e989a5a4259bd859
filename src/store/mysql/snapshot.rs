//! Reading a whole registry in one consistent snapshot.

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Result, ensure};
use async_trait::async_trait;

use super::connection::{MysqlConnection, quoted};
use super::replica;
use super::select::Selection;
use super::storage::Storage;
use crate::model::{self, Relation, Timestamp};
use crate::store::catalog::Catalog;
use crate::store::connection::{Connection, query, wait_while_moving};
use crate::store::engine::{
    MOST_BEGINNINGS, RelationReader, RelationSink, SnapshotSource, SnapshotTransaction,
    keeps_changing,
};
use crate::store::heartbeat;
use crate::store::schema::{Schema, names_to_read};
use crate::support::error::Class;

/// The seconds that a statement may wait for a migration.
const LOCK_WAIT: u32 = 600;

#[async_trait]
impl SnapshotSource for MysqlConnection {
    /// Tables can be locked only once the snapshot is fixed. So one transaction waits for whoever
    /// is altering them, and the next, which is the snapshot, must get its locks without a wait.
    async fn begin_snapshot(
        mut self: Box<Self>,
        relations: &[&Relation],
    ) -> Result<SnapshotTransaction> {
        self.lift_limits().await?;
        for _ in 0..MOST_BEGINNINGS {
            // Within a transaction, a proxy keeps us on one server.
            self.script_async("START TRANSACTION READ ONLY").await?;
            let expected = Schema::read(&mut *self, relations).await?.catalog;
            let names = present(&expected, relations);
            let replica = if expected.has(heartbeat::NAME) {
                None
            } else {
                replica::inquire(&mut self).await?
            };
            self.lock(&names, LOCK_WAIT).await?;

            self.script_async("START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY").await?;
            let fixed_at = Timestamp::now();
            // MySQL knows no shorter wait than a second.
            let shortest_wait = if self.is_mariadb { 0 } else { 1 };
            match self.lock(&names, shortest_wait).await {
                Err(error) if Class::of(&error) == Class::Temporary => continue,
                locked => locked?,
            }
            let schema = Schema::read(&mut *self, relations).await?;
            if present(&schema.catalog, relations) != names {
                continue;
            }
            self.require_transactions(&names).await?;
            let reader = self;
            return Ok(SnapshotTransaction {
                reader,
                schema,
                fixed_at,
                replica,
                estimated_rows: None,
            });
        }
        Err(keeps_changing())
    }

    async fn cautions(&mut self, catalog: &Catalog) -> Result<Vec<String>> {
        let storage = Storage::read(self, &present(catalog, model::relations())).await?;
        let cautions = [storage.fault(), storage.doubt(), storage.unseen_functions()];
        let mut cautions: Vec<_> = cautions.into_iter().flatten().collect();
        let offsets = "SELECT TIMESTAMPDIFF(SECOND, '1970-01-01', FROM_UNIXTIME(t)) - t
                       FROM (SELECT 1767225600 AS t UNION SELECT 1782864000) winter_and_summer";
        let is_local =
            query(self, offsets, &[], |mut row| row.integer() != 0).await?.contains(&true);
        let mut types = catalog.columns().filter_map(|(_, _, actual)| actual);
        if is_local && types.any(|actual| actual == "datetime") {
            cautions.push(
                "the server's time zone is not UTC, and DATETIME columns are read as UTC. If they \
                 hold local times, convert them in the views with CONVERT_TZ()"
                    .to_owned(),
            );
        }
        Ok(cautions)
    }
}

impl MysqlConnection {
    /// The server gives up on a reader that pauses for a minute, as one does on a slow disk.
    async fn lift_limits(&mut self) -> Result<()> {
        self.limit_statements(0).await?;
        let mut script = format!(
            "SET net_write_timeout = 86400, wait_timeout = 86400, lock_wait_timeout = {LOCK_WAIT};"
        );
        if self.is_mariadb {
            script += "SET idle_transaction_timeout = 0, idle_readonly_transaction_timeout = 0;";
        }
        self.script_async(&script).await
    }

    /// Keeps `TRUNCATE` and `ALTER` from the relations, and from the tables of their views and
    /// functions, until the transaction ends. One that came just before makes the reading fail.
    async fn lock(&mut self, names: &[&str], seconds: u32) -> Result<()> {
        let mut script = format!("SET lock_wait_timeout = {seconds};");
        script.extend(names.iter().map(|name| format!("SELECT 1 FROM {} LIMIT 0;", quoted(name))));
        let locked = self.script_async(&script).await;
        let restored = self.script_async(&format!("SET lock_wait_timeout = {LOCK_WAIT}")).await;
        locked.and(restored)
    }

    async fn require_transactions(&mut self, names: &[&str]) -> Result<()> {
        if let Some(fault) = Storage::read(self, names).await?.fault() {
            ensure!(
                self.allows_nontransactional,
                "{fault}. If nothing ever writes there during an export, add \
                 allow-nontransactional=true to the URL instead"
            );
            tracing::warn!("{fault}");
        }
        Ok(())
    }
}

fn present(catalog: &Catalog, relations: &[&Relation]) -> Vec<&'static str> {
    names_to_read(relations).into_iter().filter(|name| catalog.has(name)).collect()
}

impl RelationReader for MysqlConnection {
    fn read(
        &mut self,
        catalog: &Catalog,
        relation: &Relation,
        limit: &str,
        each: &mut RelationSink,
    ) -> Result<()> {
        let selection = Selection::new(catalog, relation);
        let sql = format!("SELECT {} FROM {} {limit}", selection.list, quoted(relation.name));
        let timeout = self.timeout;
        let moved = AtomicBool::new(false);
        let mut cells = Vec::new();
        let mut is_first = true;
        let rows = self.rows(&sql, |row| {
            if std::mem::take(&mut is_first) {
                selection.require_types(row)?;
            }
            moved.store(true, Ordering::Relaxed);
            selection.decode(row, 0, &mut cells)?;
            each(&cells)
        });
        wait_while_moving(timeout, &moved, rows)
    }
}
