//! What a PostgreSQL standby can tell of how far it has come.
//!
//! The age of its last replayed commit shows no lag, since an idle primary commits nothing. So it
//! lags if it is not streaming, or does not replay all that it had been sent when we first asked.
//! Aurora refuses these questions, and a role may be denied them. No lag is then known.

use anyhow::Result;

use super::connection::PostgresConnection;
use crate::model::Timestamp;
use crate::store::connection::query;
use crate::store::replica::{LOOKS, Lag, PAUSE, Replica};

/// Gives a standby a few seconds to replay what it has. None for a primary. Whatever it says holds
/// for any later snapshot of the same server.
pub async fn catch_up(connection: &mut PostgresConnection) -> Result<Option<Replica>> {
    let is_standby = query(connection, "SELECT pg_is_in_recovery()", &[], |mut row| row.integer());
    if is_standby.await? == [0] {
        return Ok(None);
    }
    let lag = match upstream(connection).await? {
        Upstream::Unknown => None,
        Upstream::Down => Some(Lag::NotStreaming),
        Upstream::Streaming { sent } => wait_for_replay(connection, &sent).await?,
    };
    let sql = "SELECT (extract(epoch FROM pg_last_xact_replay_timestamp()) * 1e6)::bigint";
    let commits = connection.query_if_allowed(sql, |mut row| row.value::<Timestamp>()).await?;
    let newest_commit = commits.unwrap_or_default().pop().flatten();
    Ok(Some(Replica { lag, newest_commit }))
}

/// The same `standby` within the snapshot, which may have waited for a lock meanwhile.
pub async fn ask_again(connection: &mut PostgresConnection, standby: Replica) -> Result<Replica> {
    Ok(match upstream(connection).await? {
        Upstream::Down => Replica { lag: Some(Lag::NotStreaming), ..standby },
        Upstream::Unknown | Upstream::Streaming { .. } => standby,
    })
}

/// A standby's connection to the server that it follows.
enum Upstream {
    Unknown,
    Down,
    /// With the position in the log that the other server is known to have reached.
    Streaming {
        sent: String,
    },
}

async fn upstream(connection: &mut PostgresConnection) -> Result<Upstream> {
    // A role without pg_read_all_stats sees the receiver's row, with NULL in these columns.
    let sql = "SELECT greatest(pg_last_wal_receive_lsn(), latest_end_lsn)::text
               FROM pg_stat_wal_receiver WHERE coalesce(status, 'streaming') = 'streaming'";
    let Some(mut rows) = connection.query_if_allowed(sql, |mut row| row.string()).await? else {
        return Ok(Upstream::Unknown);
    };
    Ok(match rows.pop() {
        Some(sent) if !sent.is_empty() => Upstream::Streaming { sent },
        _ => Upstream::Down,
    })
}

async fn wait_for_replay(connection: &mut PostgresConnection, sent: &str) -> Result<Option<Lag>> {
    let sent = sent.replace('\'', "''");
    let sql = format!("SELECT pg_last_wal_replay_lsn() >= '{sent}', pg_is_wal_replay_paused()");
    for _ in 0..LOOKS {
        let state = connection.query_if_allowed(&sql, |mut row| (row.integer(), row.integer()));
        match state.await?.as_deref() {
            None | Some([(1, _)]) => return Ok(None),
            Some([(_, 1)]) => return Ok(Some(Lag::Paused)),
            Some(_) => tokio::time::sleep(PAUSE).await,
        }
    }
    Ok(Some(Lag::Replaying))
}
