//! What a MariaDB or MySQL server can tell of how far it has come, as a replica or a Galera node.
//!
//! A replica lags if it is not connected, or does not apply all that it had been sent when we
//! first asked. Whatever it says holds for any later snapshot of the same server.

use std::collections::HashMap;

use anyhow::{Context, Result, bail};
use sqlx::{Column, Row};

use super::connection::{Denied, MysqlConnection, value};
use crate::model::{Timestamp, Value};
use crate::store::connection::{Connection, query};
use crate::store::replica::{LOOKS, Lag, PAUSE, Replica};

/// One source's row of the replica's status, by MariaDB's names for its columns.
struct Status(HashMap<String, String>);

impl Status {
    fn get(&self, name: &str) -> &str {
        self.0.get(name).map_or("", String::as_str)
    }

    /// A place in the primary's log. Its files' numbers outgrow their six digits.
    fn place(&self, file: &str, offset: &str) -> (usize, String, u64) {
        (self.get(file).len(), self.get(file).to_owned(), self.get(offset).parse().unwrap_or(0))
    }
}

/// The server's settings that say what part it plays. One that it does not have is off.
struct Settings(HashMap<String, String>);

impl Settings {
    async fn read(connection: &mut MysqlConnection) -> Result<Self> {
        let sql = "SHOW GLOBAL VARIABLES WHERE Variable_name IN
                   ('read_only', 'innodb_read_only', 'log_bin', 'wsrep_on', 'wsrep_provider')";
        let rows = query(connection, sql, &[], |mut row| (row.string(), row.string())).await?;
        Ok(Self(rows.into_iter().collect()))
    }

    fn is_set(&self, name: &str) -> bool {
        self.0.get(name).is_some_and(|value| !["", "OFF", "none"].contains(&value.as_str()))
    }

    fn is_read_only(&self) -> bool {
        self.is_set("read_only") || self.is_set("innodb_read_only")
    }

    /// Whether changes can be made here and be followed elsewhere, as in a pair of primaries.
    fn can_be_primary(&self) -> bool {
        !self.is_read_only() && self.is_set("log_bin")
    }
}

/// None for a primary, and for a Galera node that has caught up with its cluster.
pub async fn inquire(connection: &mut MysqlConnection) -> Result<Option<Replica>> {
    let settings = Settings::read(connection).await?;
    let is_galera_node = settings.is_set("wsrep_provider");
    let is_in_cluster = is_galera_node && settings.is_set("wsrep_on");
    if is_in_cluster {
        wait_for_cluster(connection).await?;
    }
    let sources = match status(connection).await {
        Err(error) if error.is::<Denied>() => {
            require_primary(connection).await?;
            Vec::new()
        }
        sources => sources?,
    };
    if !sources.is_empty() {
        return catch_up(connection, &settings, sources).await.map(Some);
    }
    // Changes that are not made here arrive by some means that we do not know.
    let may_follow = !is_in_cluster && (is_galera_node || settings.is_read_only());
    Ok(may_follow.then(Replica::default))
}

/// Begins a transaction, which the node does only once it has all that its cluster has committed.
async fn wait_for_cluster(connection: &mut MysqlConnection) -> Result<()> {
    let script = "SET wsrep_dirty_reads = OFF, wsrep_sync_wait = 1; START TRANSACTION READ ONLY";
    connection.script_async(script).await.context(
        "it is a Galera node that does not catch up with its cluster. Let it, or read another node",
    )
}

/// Gives a replica a few seconds to apply what it has.
async fn catch_up(
    connection: &mut MysqlConnection,
    settings: &Settings,
    mut sources: Vec<Status>,
) -> Result<Replica> {
    let sent: Vec<_> = sources
        .iter()
        .map(|source| source.place("Master_Log_File", "Read_Master_Log_Pos"))
        .collect();
    for _ in 0..LOOKS {
        if let Some(lag) = sources.iter().find_map(|source| stoppage(source, settings)) {
            return Ok(Replica { lag: Some(lag), newest_commit: None });
        }
        let applied = sources
            .iter()
            .map(|source| source.place("Relay_Master_Log_File", "Exec_Master_Log_Pos"));
        if applied.zip(&sent).all(|(applied, sent)| applied >= *sent) {
            return Ok(Replica::default());
        }
        tokio::time::sleep(PAUSE).await;
        sources = status(connection).await?;
    }
    // It has all that came before the change that it is applying. The figure is rounded down.
    let behind = sources
        .iter()
        .filter_map(|source| source.get("Seconds_Behind_Master").parse::<u32>().ok())
        .max();
    let newest_commit = behind.and_then(|seconds| {
        Timestamp::from_integer(Timestamp::now().micros() - (i64::from(seconds) + 1) * 1_000_000)
    });
    Ok(Replica { lag: Some(Lag::Replaying), newest_commit })
}

/// Why nothing comes from a source, if that leaves the server behind. One that can be the primary
/// itself is not known to be behind a partner that does not answer.
fn stoppage(source: &Status, settings: &Settings) -> Option<Lag> {
    let is_receiving = match source.get("Slave_IO_Running") {
        "Yes" => true,
        "Connecting" => settings.can_be_primary(),
        _ => false,
    };
    if !is_receiving {
        Some(Lag::NotStreaming)
    } else if source.get("Slave_SQL_Running") != "Yes" {
        Some(Lag::Paused)
    } else {
        None
    }
}

async fn status(connection: &mut MysqlConnection) -> Result<Vec<Status>> {
    let sql = if connection.is_mariadb { "SHOW ALL SLAVES STATUS" } else { "SHOW REPLICA STATUS" };
    let mut sources = Vec::new();
    let rows = connection.rows(sql, |row| {
        let fields = row.columns().iter().map(|column| {
            let name = column.name().replace("Source", "Master").replace("Replica_", "Slave_");
            Ok((
                name,
                String::from_utf8_lossy(value(row, column.ordinal())?.unwrap_or_default()).into(),
            ))
        });
        sources.push(Status(fields.collect::<Result<_>>()?));
        Ok(())
    });
    rows.await?;
    Ok(sources)
}

/// For a role that may not see the status: any role can see some signs of a replica.
async fn require_primary(connection: &mut MysqlConnection) -> Result<()> {
    let (signs, privilege) = if connection.is_mariadb {
        (
            "SELECT 1 FROM information_schema.GLOBAL_STATUS WHERE VARIABLE_NAME = 'SLAVES_RUNNING'
         AND (VARIABLE_VALUE > 0 OR @@read_only OR LENGTH(@@gtid_slave_pos) > 0)",
            "SLAVE MONITOR",
        )
    } else {
        ("SELECT 1 FROM DUAL WHERE @@read_only", "REPLICATION CLIENT")
    };
    if !query(connection, signs, &[], |_| ()).await?.is_empty() {
        bail!(
            "it seems to be a replica, and this role may not ask whether it is behind. Grant it \
             {privilege} on *.*, or add the relation replica_heartbeat"
        );
    }
    Ok(())
}
