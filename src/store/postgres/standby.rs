//! Whether a PostgreSQL standby has all that its primary has committed.
//!
//! The age of its last replayed commit cannot tell, since an idle primary commits nothing. So it is
//! current when it is streaming, and has replayed all that it had been sent when we first asked.

use std::time::Duration;

use anyhow::Result;

use super::connection::PostgresConnection;
use crate::store::connection::query;
use crate::store::engine::LagCause;

/// How often, and how far apart, a standby that is still replaying is asked again.
const LOOKS: u32 = 50;
const PAUSE: Duration = Duration::from_millis(100);

/// None for a primary, and for a standby that is current.
pub async fn lag_cause(connection: &mut PostgresConnection) -> Result<Option<LagCause>> {
    // A role without pg_read_all_stats sees the receiver's row, with NULL in these columns.
    let sent = "SELECT (SELECT greatest(pg_last_wal_receive_lsn(), latest_end_lsn)::text
                            FROM pg_stat_wal_receiver WHERE coalesce(status, 'streaming') = 'streaming')
                    WHERE pg_is_in_recovery()";
    let Some(sent) = query(connection, sent, &[], |mut row| row.string()).await?.pop() else {
        return Ok(None);
    };
    if sent.is_empty() {
        return Ok(Some(LagCause::NotStreaming));
    }
    let replayed = "SELECT pg_last_wal_replay_lsn() >= $1::text::pg_lsn, pg_is_wal_replay_paused()";
    for _ in 0..LOOKS {
        let parameters = [sent.as_str().into()];
        let state =
            query(connection, replayed, &parameters, |mut row| (row.integer(), row.integer()));
        match state.await?[..] {
            [(1, _)] => return Ok(None),
            [(_, 1)] => return Ok(Some(LagCause::Paused)),
            _ => tokio::time::sleep(PAUSE).await,
        }
    }
    Ok(Some(LagCause::Replaying))
}
