//! Filling an empty PostgreSQL registry as a restore does: keys and indexes after the rows.
//!
//! Built at the end they take a fraction of the time. They go and come back within the load's
//! transaction, so nobody sees the tables without them.

use anyhow::Result;

use super::connection::PostgresConnection;
use crate::model;
use crate::store::connection::BlockingConnection;

/// Drops the keys and indexes, and returns the script that builds them again. Where that is not
/// possible at once, as with a reader at work or tables of another owner, they stay.
pub fn defer(connection: &mut PostgresConnection) -> Result<String> {
    let tables =
        model::relations().iter().map(|relation| relation.name).collect::<Vec<_>>().join(",");
    // One that the operator has tuned or moved stays, since its definition would not say so.
    let list = format!(
        "WITH ours AS (SELECT unnest('{{{tables}}}'::regclass[]) AS id)
         SELECT format('ALTER TABLE %s DROP CONSTRAINT %I;', id, conname),
                format('ALTER TABLE %s ADD CONSTRAINT %I %s;', id, conname, pg_get_constraintdef(k.oid)), 0
         FROM ours JOIN pg_constraint k ON conrelid = id AND contype = 'f'
         UNION ALL
         SELECT CASE WHEN k.oid IS NULL THEN format('DROP INDEX %s;', i.oid::regclass)
                     ELSE format('ALTER TABLE %s DROP CONSTRAINT %I;', id, conname) END,
                CASE WHEN k.oid IS NULL THEN pg_get_indexdef(i.oid) || ';'
                     ELSE format('ALTER TABLE %s ADD CONSTRAINT %I %s;', id, conname, pg_get_constraintdef(k.oid)) END, 1
         FROM ours JOIN pg_index ON indrelid = id AND NOT indisreplident AND NOT indisclustered
         JOIN pg_class i ON i.oid = indexrelid AND reltablespace = 0 AND reloptions IS NULL
         LEFT JOIN pg_constraint k ON conindid = i.oid AND contype <> 'f'
         ORDER BY 3"
    );
    let steps = connection.query(&list, &[], |mut row| (row.string(), row.string()))?;
    let drops: String = steps.iter().map(|step| step.0.as_str()).collect();
    match connection
        .script(&format!("SAVEPOINT whole; LOCK TABLE {tables} NOWAIT; {drops} RELEASE whole"))
    {
        Ok(()) => Ok(steps
            .into_iter()
            .rev()
            .map(|step| step.1)
            .chain([format!("ANALYZE {tables}")])
            .collect()),
        Err(_) => {
            connection.script("ROLLBACK TO whole")?;
            Ok(String::new())
        }
    }
}
