//! Whether a PostgreSQL standby has all that its primary has committed.
//!
//! The age of its last replayed commit cannot tell, since an idle primary commits nothing. So it is
//! current when it is streaming, and has replayed all that it had been sent when we first asked.

use std::time::Duration;

use anyhow::Result;

use super::Connection;
use crate::model::cell::Cell;

/// How often, and how far apart, a standby that is still replaying is asked again.
const LOOKS: u32 = 50;
const PAUSE: Duration = Duration::from_millis(100);

/// Why a standby may lack what its primary has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lag {
    NotStreaming,
    Paused,
    Replaying,
}

impl Lag {
    /// None for a primary, and for a standby that is current.
    pub(super) async fn measure(connection: &mut Connection) -> Result<Option<Self>> {
        // A role without pg_read_all_stats sees the receiver's row, with NULL in these columns.
        let sent = "SELECT (SELECT greatest(pg_last_wal_receive_lsn(), latest_end_lsn)::text
                            FROM pg_stat_wal_receiver WHERE coalesce(status, 'streaming') = 'streaming')
                    WHERE pg_is_in_recovery()";
        let mut standby = None;
        connection
            .each_row_async(sent, &[], |mut row| {
                standby = Some(row.string());
                Ok(())
            })
            .await?;
        let Some(sent) = standby else { return Ok(None) };
        if sent.is_empty() {
            return Ok(Some(Self::NotStreaming));
        }
        let replayed =
            "SELECT pg_last_wal_replay_lsn() >= $1::text::pg_lsn, pg_is_wal_replay_paused()";
        for _ in 0..LOOKS {
            let (mut is_current, mut is_paused) = (false, false);
            connection
                .each_row_async(replayed, &[Cell::from(sent.as_str())], |mut row| {
                    (is_current, is_paused) = (row.integer() == 1, row.integer() == 1);
                    Ok(())
                })
                .await?;
            match (is_current, is_paused) {
                (true, _) => return Ok(None),
                (false, true) => return Ok(Some(Self::Paused)),
                (false, false) => tokio::time::sleep(PAUSE).await,
            }
        }
        Ok(Some(Self::Replaying))
    }
}

impl std::fmt::Display for Lag {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::NotStreaming => "a standby that is not streaming",
            Self::Paused => "a standby whose replay is paused",
            Self::Replaying => "a standby that is behind its primary",
        })
    }
}
