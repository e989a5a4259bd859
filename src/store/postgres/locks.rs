//! Keeping a snapshot's relations as the snapshot sees them, and proving that they were.
//!
//! `TRUNCATE`, a table's rewrite, a plain `REFRESH` and a change of name all ignore snapshots. A
//! lock keeps them out, but only `LOCK TABLE` can take one before the snapshot is fixed. It takes
//! none on a materialized view or on a table that a function reads, and it fails on column-level
//! grants. Those are locked when they are first read, and [`require_unchanged`] covers the gap.

use anyhow::Result;

use super::connection::PostgresConnection;
use crate::model::cell::Cells;
use crate::store::connection::{Connection, query};
use crate::store::heartbeat;
use crate::support::error::temporary;

/// The least OID of anything that `initdb` has not made.
const FIRST_OID: u32 = 16384;

/// The setting by which a snapshot waits for a migration.
pub const WAIT: &str = "lock_timeout = '10min'";
/// The setting by which it waits while it holds other locks. A migration may need one of those next,
/// and after a second the server would end one of the two for a deadlock.
pub const BRIEF_WAIT: &str = "lock_timeout = '100ms'";
/// The setting by which it does not wait.
pub const NO_WAIT: &str = "lock_timeout = '1ms'";

/// Those of a snapshot's relations that the database has.
#[derive(Clone, Default)]
pub struct Relations {
    pub names: Vec<String>,
    /// Those that `LOCK TABLE` is tried on.
    lockable: Vec<String>,
    pub rows: u64,
    /// Whether any is more than a table. Its rows may then depend on `now()`, which is another in
    /// each transaction, whatever snapshot they share.
    pub has_views: bool,
}

impl Relations {
    /// Finds those that exist among the `names`.
    pub async fn read(connection: &mut PostgresConnection, names: &[&str]) -> Result<Self> {
        let sql = format!(
            "SELECT name, greatest(reltuples, 0)::bigint, relkind::text, relhassubclass
             FROM unnest(ARRAY['{}']) name JOIN pg_class ON oid = to_regclass(name) ORDER BY 1",
            names.join("','")
        );
        let mut all = Self::default();
        let note = &mut |mut row: Cells| {
            let name = row.string();
            let rows = row.integer().unsigned_abs();
            let kind = row.string();
            let has_children = row.integer() != 0;
            if ["r", "p", "v"].contains(&kind.as_str()) {
                all.lockable.push(name.clone());
            }
            if name != heartbeat::NAME {
                all.rows += rows;
                // A partition or child may be a foreign table, which no snapshot of ours covers.
                all.has_views |= kind != "r" || has_children;
            }
            all.names.push(name);
            Ok(())
        };
        connection.each_row_async(&sql, &[], note).await?;
        Ok(all)
    }

    /// Whether the operator's heartbeat is among them.
    pub fn has_heartbeat(&self) -> bool {
        self.names.iter().any(|name| name == heartbeat::NAME)
    }

    /// Locks each that `LOCK TABLE` will take, and fixes no snapshot.
    pub async fn lock(&self, connection: &mut PostgresConnection) -> Result<()> {
        if self.lockable.is_empty() || lock_table(connection, &self.lockable.join(", ")).await? {
            return Ok(());
        }
        for name in &self.lockable {
            lock_table(connection, name).await?;
        }
        Ok(())
    }

    /// The script that locks them all, by queries. Those fix the snapshot before they wait.
    pub fn lock_by_reading(&self) -> String {
        self.names.iter().map(|name| format!("SELECT FROM {name} WHERE false;")).collect()
    }

    /// The script that waits until each has been free, and holds none while it waits for another.
    pub fn wait_for_each(&self) -> String {
        let wait = |name| format!("SELECT FROM {name} WHERE false; ROLLBACK TO unlocked;");
        let waits: String = self.names.iter().map(wait).collect();
        format!("SAVEPOINT unlocked; {waits}")
    }
}

/// False if the server refuses.
async fn lock_table(connection: &mut PostgresConnection, names: &str) -> Result<bool> {
    let sql = format!("LOCK TABLE {names} IN ACCESS SHARE MODE");
    Ok(connection.query_if_allowed(&sql, |_| ()).await?.is_some())
}

/// The tables and views that a transaction has locked so far.
pub struct Held {
    /// As an SQL array.
    pub oids: String,
    /// Whether a view calls a function that may read further tables.
    pub calls_functions: bool,
    pub has_materialized_views: bool,
}

impl Held {
    /// Asks the server, within the transaction.
    pub async fn read(connection: &mut PostgresConnection) -> Result<Self> {
        let oids = locked_oids(connection).await?;
        let sql = format!(
            "SELECT EXISTS (
                        SELECT FROM pg_rewrite rule
                        JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = rule.oid
                        JOIN pg_proc p ON refclassid = 'pg_proc'::regclass AND refobjid = p.oid
                        JOIN pg_language l ON l.oid = prolang
                        WHERE ev_class = ANY ({oids}) AND provolatile <> 'i'
                        AND lanname NOT IN ('c', 'internal')),
                    EXISTS (SELECT FROM pg_class WHERE relkind = 'm' AND oid = ANY ({oids}))"
        );
        let rows = query(connection, &sql, &[], |mut row| [(); 2].map(|()| row.integer() != 0));
        let [calls_functions, has_materialized_views] = rows.await?.pop().unwrap_or_default();
        Ok(Self { oids, calls_functions, has_materialized_views })
    }
}

/// As an SQL array. For a role that may not see its own locks, that is every relation.
async fn locked_oids(connection: &mut PostgresConnection) -> Result<String> {
    let locked = format!(
        "SELECT DISTINCT relation::text FROM pg_locks
         WHERE pid = pg_backend_pid() AND locktype = 'relation' AND relation >= {FIRST_OID}"
    );
    let oids = match connection.query_if_allowed(&locked, |mut row| row.string()).await? {
        Some(oids) => oids,
        None => {
            let all = format!(
                "SELECT oid::text FROM pg_class WHERE oid >= {FIRST_OID} AND relpersistence <> 't'"
            );
            query(connection, &all, &[], |mut row| row.string()).await?
        }
    };
    Ok(format!("'{{{}}}'::oid[]", oids.join(",")))
}

/// Names a relation that the transaction has locked, and that is no longer what its snapshot sees.
///
/// A query of `pg_class` gives the snapshot's view, while functions give the present. Locks last
/// until the transaction ends, so the present is what was read.
pub async fn find_changed(connection: &mut PostgresConnection) -> Result<Option<String>> {
    let sql = format!(
        "SELECT present.identity
         FROM unnest({}) held
         CROSS JOIN pg_identify_object('pg_class'::regclass, held, 0) present
         LEFT JOIN pg_class c ON c.oid = held
         LEFT JOIN pg_namespace n ON n.oid = relnamespace
         WHERE present.type IN ('table', 'view', 'materialized view', 'foreign table') AND (
             present.identity IS DISTINCT FROM quote_ident(nspname) || '.' || quote_ident(relname)
             OR relfilenode <> pg_relation_filenode(held)
             OR relkind = 'r' AND relispartition <> (pg_partition_root(held) IS NOT NULL))",
        locked_oids(connection).await?
    );
    Ok(query(connection, &sql, &[], |mut row| row.string()).await?.pop())
}

/// Fails if anything that the transaction has read was replaced after its snapshot was fixed.
pub async fn require_unchanged(connection: &mut PostgresConnection) -> Result<()> {
    match find_changed(connection).await? {
        None => Ok(()),
        Some(name) => Err(temporary(format!(
            "{name} was emptied, rewritten or replaced during the snapshot. If this goes on, do \
             that at another time of day, or name it in a view, which locks it from the start"
        ))),
    }
}
