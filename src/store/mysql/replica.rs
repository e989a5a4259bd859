//! Whether a replica has all that its primary has committed.
//!
//! It is current when it is connected, and has applied all that it had been sent when we first asked.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{Result, bail};
use sqlx::{Column, Row};

use super::connection::{Denied, MysqlConnection, value};
use crate::model::{Timestamp, Value};
use crate::store::connection::query;
use crate::store::engine::{Lag, LagCause};

/// How often, and how far apart, a replica that is still applying is asked again.
const LOOKS: u32 = 50;
const PAUSE: Duration = Duration::from_millis(100);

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

/// None for a primary, and for a replica that is current.
pub async fn lag(connection: &mut MysqlConnection) -> Result<Option<Lag>> {
    let mut sources = match status(connection).await {
        Err(error) if error.is::<Denied>() => {
            return require_primary(connection).await.map(|()| None);
        }
        sources => sources?,
    };
    let sent =
        Vec::from_iter(sources.iter().map(|it| it.place("Master_Log_File", "Read_Master_Log_Pos")));
    for look in 1.. {
        let stopped = |cause| Ok(Some(Lag { cause, newest_commit: None }));
        if sources.iter().any(|source| source.get("Slave_IO_Running") != "Yes") {
            return stopped(LagCause::NotStreaming);
        }
        if sources.iter().any(|source| source.get("Slave_SQL_Running") != "Yes") {
            return stopped(LagCause::Paused);
        }
        let applied =
            sources.iter().map(|it| it.place("Relay_Master_Log_File", "Exec_Master_Log_Pos"));
        if applied.zip(&sent).all(|(applied, sent)| applied >= *sent) {
            return Ok(None);
        }
        if look == LOOKS {
            break;
        }
        tokio::time::sleep(PAUSE).await;
        sources = status(connection).await?;
    }
    // It has all that came before the change that it is applying. The figure is rounded down.
    let behind =
        sources.iter().filter_map(|it| it.get("Seconds_Behind_Master").parse::<i64>().ok());
    let newest_commit = behind.max().and_then(|seconds| {
        Timestamp::from_integer(
            Timestamp::now()
                .micros()
                .checked_sub(seconds.checked_add(1)?.checked_mul(1_000_000)?)?,
        )
    });
    Ok(Some(Lag { cause: LagCause::Replaying, newest_commit }))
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
    rows.await.map(|()| sources)
}

/// For a role that may not see the status: any role can see some signs of a replica.
async fn require_primary(connection: &mut MysqlConnection) -> Result<()> {
    let (signs, privilege) = match connection.is_mariadb {
        true => (
            "SELECT 1 FROM information_schema.GLOBAL_STATUS WHERE VARIABLE_NAME = 'SLAVES_RUNNING'
             AND (VARIABLE_VALUE > 0 OR @@read_only OR LENGTH(@@gtid_slave_pos) > 0)",
            "SLAVE MONITOR",
        ),
        false => ("SELECT 1 FROM DUAL WHERE @@read_only", "REPLICATION CLIENT"),
    };
    if !query(connection, signs, &[], |_| ()).await?.is_empty() {
        bail!(
            "it seems to be a replica, and this role may not ask whether it is behind. Grant it \
             {privilege} on *.*"
        );
    }
    Ok(())
}
