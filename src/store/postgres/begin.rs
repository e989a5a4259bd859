//! Beginning a snapshot: choosing its locks, taking them, and fixing what it sees.
//!
//! The first query of a transaction fixes its snapshot, so an earlier transaction has to find out
//! what to lock. Each transaction ends in the message that begins the next. A pooler therefore
//! never sees the connection idle, and keeps it on one server process.

use anyhow::Result;

use super::connection::PostgresConnection;
use super::locks::{self, BRIEF_WAIT, Held, NO_WAIT, Relations, WAIT};
use super::{standby, subscription};
use crate::model::Timestamp;
use crate::store::connection::{Connection, query};
use crate::store::engine::{MOST_BEGINNINGS, keeps_changing};
use crate::store::replica::Replica;
use crate::support::error::Class;

const BEGIN_SURVEY: &str = "BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY;";
const BEGIN_SNAPSHOT: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;";
/// A role's limits are meant for queries, and would cut a snapshot short.
const NO_LIMITS: [&str; 2] = ["statement_timeout = 0", "idle_in_transaction_session_timeout = 0"];

/// A snapshot that has been fixed, and whose relations are locked.
#[derive(Clone)]
pub struct Snapshot {
    pub relations: Relations,
    pub fixed_at: Timestamp,
    pub replica: Option<Replica>,
    settings: Vec<&'static str>,
}

/// What is found out before a snapshot, and must be the same within it.
struct Survey {
    process: Vec<i64>,
    relations: Relations,
    standby: Option<Replica>,
    settings: Vec<&'static str>,
}

impl Snapshot {
    /// Leaves the `connection` in a transaction for reading the relations of those `names`.
    pub async fn begin(connection: &mut PostgresConnection, names: &[&str]) -> Result<Self> {
        let settings = connection.local_settings(&NO_LIMITS);
        connection.script_async(&format!("{BEGIN_SURVEY} {settings}")).await?;
        for _ in 0..MOST_BEGINNINGS {
            let survey = Survey::make(connection, names).await?;
            let waiting = survey.relations.wait_for_each();
            if let Some(snapshot) = Self::fix(connection, names, survey).await? {
                return Ok(snapshot);
            }
            // This waits for whoever was in the way. If that drops a relation, the next survey knows.
            let restart = format!("ROLLBACK; {BEGIN_SURVEY} {settings} SET LOCAL {WAIT};");
            connection.script_async(&restart).await?;
            lift_transaction_timeout(connection).await?;
            match connection.script_async(&waiting).await {
                Err(error) if Class::of(&error) == Class::Temporary => return Err(error),
                _ => connection.script_async(&restart).await?,
            }
        }
        Err(keeps_changing())
    }

    /// None if anything has changed since the `survey`, or is being changed.
    async fn fix(
        connection: &mut PostgresConnection,
        names: &[&str],
        survey: Survey,
    ) -> Result<Option<Self>> {
        let Survey { process, relations, standby, mut settings } = survey;
        let local = connection.local_settings(&settings);
        connection
            .script_async(&format!("ROLLBACK; {BEGIN_SNAPSHOT} {local} SET LOCAL {BRIEF_WAIT}"))
            .await?;
        match relations.lock(connection).await {
            Err(error) if Class::of(&error) == Class::Temporary => return Ok(None),
            locked => locked?,
        }
        connection.script_async(&format!("SET LOCAL {WAIT}")).await?;
        let is_same_process = server_process(connection).await? == process;
        let fixed_at = Timestamp::now();
        if !is_same_process || Relations::read(connection, names).await?.names != relations.names {
            return Ok(None);
        }
        let reading = relations.lock_by_reading();
        let script = format!("SET LOCAL {NO_WAIT}; {reading} SET LOCAL {WAIT}");
        match connection.script_async(&script).await {
            Err(error) if Class::of(&error) == Class::Temporary => return Ok(None),
            locked => locked?,
        }
        if locks::find_changed(connection).await?.is_some() {
            return Ok(None);
        }

        let held = Held::read(connection).await?;
        if held.calls_functions {
            // A parallel worker's locks go with it, and would be missing from the final proof.
            let setting = "max_parallel_workers_per_gather = 0";
            connection.script_async(&format!("SET LOCAL {setting}")).await?;
            settings.push(setting);
        }
        let replica = if relations.has_heartbeat() {
            None
        } else {
            replication(connection, standby, &held).await?
        };
        Ok(Some(Self { relations, fixed_at, replica, settings }))
    }

    /// Leaves a further `connection` in a transaction with this snapshot, exported as `name`.
    pub async fn join(&self, connection: &mut PostgresConnection, name: &str) -> Result<()> {
        let local = connection.local_settings(&self.settings);
        let name = name.replace('\'', "''");
        let begin = format!("{BEGIN_SNAPSHOT} SET TRANSACTION SNAPSHOT '{name}'; {local}");
        // Whoever waits for the first transaction's locks would have this one wait in turn, for ever.
        connection.script_async(&format!("{begin} SET LOCAL {NO_WAIT}")).await?;
        self.relations.lock(connection).await?;
        let reading = self.relations.lock_by_reading();
        connection.script_async(&format!("{reading} SET LOCAL {WAIT}")).await
    }
}

impl Survey {
    async fn make(connection: &mut PostgresConnection, names: &[&str]) -> Result<Self> {
        let mut settings = NO_LIMITS.to_vec();
        if lift_transaction_timeout(connection).await? {
            settings.push("transaction_timeout = 0");
        }
        let process = server_process(connection).await?;
        let relations = Relations::read(connection, names).await?;
        let standby =
            if relations.has_heartbeat() { None } else { standby::catch_up(connection).await? };
        Ok(Self { process, relations, standby, settings })
    }
}

/// False for a server before PostgreSQL 17, which has no such limit.
async fn lift_transaction_timeout(connection: &mut PostgresConnection) -> Result<bool> {
    let sql = "SELECT set_config('transaction_timeout', '0', true)
               WHERE current_setting('transaction_timeout', true) IS NOT NULL";
    Ok(!query(connection, sql, &[], |_| ()).await?.is_empty())
}

async fn server_process(connection: &mut PostgresConnection) -> Result<Vec<i64>> {
    query(connection, "SELECT pg_backend_pid()", &[], |mut row| row.integer()).await
}

/// A server can be a standby, a subscriber, or the standby of a subscriber.
async fn replication(
    connection: &mut PostgresConnection,
    standby: Option<Replica>,
    held: &Held,
) -> Result<Option<Replica>> {
    let subscriber = subscription::inquire(connection, held).await?;
    let Some(standby) = standby else { return Ok(subscriber) };
    let standby = standby::ask_again(connection, standby).await?;
    Ok(Some(match subscriber {
        // The times of the commits that it replays are not those of the publisher.
        Some(subscriber) => Replica { lag: subscriber.lag.or(standby.lag), newest_commit: None },
        None => standby,
    }))
}
