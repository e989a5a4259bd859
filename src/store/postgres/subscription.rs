//! Whether a snapshot's tables are filled by logical replication, and whether that is running.

use anyhow::Result;

use super::connection::PostgresConnection;
use super::locks::Held;
use crate::store::replica::{Lag, Replica};

/// None unless a subscription fills a table that the snapshot may read. A subscriber does not know
/// when its commits were made on the publisher.
pub async fn inquire(connection: &mut PostgresConnection, held: &Held) -> Result<Option<Replica>> {
    let is_read = if held.calls_functions || held.has_materialized_views {
        "true".to_owned()
    } else {
        format!("ARRAY[srrelid, pg_partition_root(srrelid)::oid] && {}", held.oids)
    };
    // A worker that has only just started may be one that fails again and again. The standby of a
    // subscriber has no workers of its own.
    let sql = format!(
        "SELECT subenabled AND (pg_is_in_recovery() OR EXISTS (
                    SELECT FROM pg_stat_subscription
                    WHERE subid = srsubid AND relid IS NULL AND received_lsn IS NOT NULL)),
                srsubstate IN ('s', 'r')
         FROM pg_subscription_rel JOIN pg_subscription s ON s.oid = srsubid WHERE {is_read}"
    );
    let tables = connection.query_if_allowed(&sql, |mut row| Table {
        is_followed: row.integer() != 0,
        is_copied: row.integer() != 0,
    });
    let tables = match tables.await? {
        Some(tables) if tables.is_empty() => return Ok(None),
        Some(tables) => tables,
        None => return exists(connection).await,
    };
    let lag = if tables.iter().any(|table| !table.is_copied) {
        Some(Lag::SubscriptionCopying)
    } else if tables.iter().any(|table| !table.is_followed) {
        Some(Lag::SubscriptionStopped)
    } else {
        None
    };
    Ok(Some(Replica { lag, newest_commit: None }))
}

/// A table that a subscription fills.
struct Table {
    is_followed: bool,
    is_copied: bool,
}

/// For a role that may not see how subscriptions stand: any at all makes this a replica.
async fn exists(connection: &mut PostgresConnection) -> Result<Option<Replica>> {
    let any =
        connection.query_if_allowed("SELECT FROM pg_subscription_rel LIMIT 1", |_| ()).await?;
    Ok(any.is_some_and(|rows| !rows.is_empty()).then(Replica::default))
}
