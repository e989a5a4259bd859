//! Reading a whole registry in one consistent snapshot.

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Result, ensure};
use async_trait::async_trait;

use super::connection::{MysqlConnection, quoted};
use super::replica;
use super::select::Selection;
use super::storage::Storage;
use crate::model::{self, Relation};
use crate::store::catalog::Catalog;
use crate::store::connection::{Connection, query, wait_while_moving};
use crate::store::engine::{RelationReader, RelationSink, SnapshotSource, SnapshotTransaction};

#[async_trait]
impl SnapshotSource for MysqlConnection {
    async fn begin_snapshot(
        mut self: Box<Self>,
        catalog: &Catalog,
        relations: &[&Relation],
    ) -> Result<SnapshotTransaction> {
        let names = present(catalog, relations);
        self.limit_statements(0).await?;
        if let Some(fault) = Storage::read(&mut self, &names).await?.fault() {
            ensure!(
                self.allows_nontransactional,
                "{fault}. If nothing ever writes there during an export, add \
                 allow-nontransactional=true to the URL instead"
            );
            tracing::warn!("{fault}");
        }
        let lag = replica::lag(&mut self).await?;
        // The server gives up on a reader that pauses for a minute, as one does on a slow disk.
        let mut script =
            "SET net_write_timeout = 86400, wait_timeout = 86400, lock_wait_timeout = 600;"
                .to_owned();
        if self.is_mariadb {
            script += "SET idle_transaction_timeout = 0, idle_readonly_transaction_timeout = 0;";
        }
        script += "START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY;";
        // Touching a table keeps TRUNCATE and ALTER out until the end. One that came just before
        // makes the reading fail, and the snapshot is taken again.
        script.extend(names.iter().map(|name| format!("SELECT 1 FROM {} LIMIT 0;", quoted(name))));
        self.script_async(&script).await?;
        Ok(SnapshotTransaction { reader: self, lag, estimated_rows: None })
    }

    async fn cautions(&mut self, catalog: &Catalog) -> Result<Vec<String>> {
        let storage = Storage::read(self, &present(catalog, model::relations())).await?;
        let mut cautions = Vec::from_iter(storage.fault().into_iter().chain(storage.doubt()));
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

fn present(catalog: &Catalog, relations: &[&Relation]) -> Vec<&'static str> {
    relations.iter().map(|relation| relation.name).filter(|name| catalog.has(name)).collect()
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
        let (timeout, moved, mut cells) = (self.timeout, AtomicBool::new(false), Vec::new());
        let rows = self.rows(&sql, |row| {
            moved.store(true, Ordering::Relaxed);
            selection.decode(row, 0, &mut cells)?;
            each(&cells)
        });
        wait_while_moving(timeout, &moved, rows)
    }
}
