//! Every row of the registry, as of one committed state.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use sqlx::PgConnection;

use super::catalog::Catalog;
use super::misnamed::Misnamed;
use super::scan::Scanner;
use super::standby::Lag;
use super::{Connection, Database, Intent, bulk, migrate};
use crate::model::cell::{Cell, Cells};
use crate::model::{DomainName, Relation, Timestamp, Type};
use crate::support::error::temporary;
use crate::support::runtime::block_on;

/// One read-only transaction. It ends when this is dropped.
pub struct Dump {
    source: Source,
    catalog: Catalog,
    /// When the transaction fixed its view of the data.
    pub taken_at: Timestamp,
    /// For a standby that is not current: why, and when its newest commit was made, if it knows.
    pub lag: Option<(Lag, Option<Timestamp>)>,
    pub misnamed: Vec<Misnamed>,
    /// Roughly how many rows there are, where the engine keeps count.
    pub estimated_rows: Option<u64>,
}

enum Source {
    Sqlite(Scanner),
    /// With the longest that it may stay silent.
    Postgres(PgConnection, Duration),
}

impl Dump {
    /// For reading the `relations`, and no others.
    pub fn begin(database: &Database, relations: &[&Relation]) -> Result<Self> {
        let connection = database.connect(Intent::Read)?;
        watch(
            database.patience(),
            &AtomicBool::new(false),
            Self::freeze(database, connection, relations),
        )
        .with_context(|| format!("cannot read the database {database}"))
    }

    async fn freeze(
        database: &Database,
        mut connection: Connection,
        relations: &[&Relation],
    ) -> Result<Self> {
        let catalog = migrate::readable(&mut connection).await?;
        let misnamed = Misnamed::find(&mut connection, &catalog).await?;
        let (mut rows, mut lag) = (0, None);
        if connection.is_postgres() {
            catalog.require_types(relations)?;
            let cause = Lag::measure(&mut connection).await?;
            rows = begin_on_postgres(&mut connection, &catalog, relations).await?;
            // The first query fixes what the transaction sees.
            let replayed =
                "SELECT (extract(epoch FROM pg_last_xact_replay_timestamp()) * 1e6)::bigint";
            connection
                .each_row_async(replayed, &[], |mut row| {
                    lag = cause.map(|cause| (cause, row.value()));
                    Ok(())
                })
                .await?;
        }
        let source = match (connection, database) {
            (Connection::Postgres(connection), _) => {
                Source::Postgres(connection, database.patience())
            }
            (_, Database::Sqlite(path)) => Source::Sqlite(Scanner::begin(path)?),
            _ => bail!("the connection is to another engine"),
        };
        Ok(Self {
            source,
            catalog,
            taken_at: Timestamp::now(),
            lag,
            misnamed,
            estimated_rows: (rows > 0).then_some(rows),
        })
    }

    /// The contract's columns that the database has, as `relation.column`.
    pub fn column_names(&self) -> BTreeSet<String> {
        self.catalog.column_names()
    }

    /// Streams a relation in no particular order, each row with its key in normal form.
    pub fn rows(
        &mut self,
        relation: &Relation,
        each: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.select(relation, "", each)
    }

    pub(super) fn select(
        &mut self,
        relation: &Relation,
        limit: &str,
        mut each: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        if !self.catalog.has(relation.name) {
            return Ok(());
        }
        let postgres = matches!(self.source, Source::Postgres(..));
        let (columns, wires): (Vec<_>, Vec<_>) =
            relation.columns.iter().map(|c| self.catalog.select(relation, c, postgres)).unzip();
        let select = format!("SELECT {} FROM {} {limit}", columns.join(", "), relation.name);
        let (kind, mut spare, moved) = (relation.key().kind, Vec::new(), AtomicBool::new(false));
        let each = |row: &[u8]| {
            moved.store(true, Ordering::Relaxed);
            each(with_normal_key(row, kind, &mut spare))
        };
        match &mut self.source {
            Source::Sqlite(scanner) => scanner.read(&select, each),
            Source::Postgres(connection, patience) => {
                watch(*patience, &moved, bulk::read(connection, &select, &wires, each))
            }
        }
        .with_context(|| format!("cannot read {} from the database", relation.name))
    }
}

/// Begins PostgreSQL's transaction, and estimates its rows.
async fn begin_on_postgres(
    connection: &mut Connection,
    catalog: &Catalog,
    relations: &[&Relation],
) -> Result<u64> {
    let (mut locks, mut rows) = (String::new(), 0);
    // TRUNCATE and table rewrites ignore snapshots: a table emptied after ours was fixed
    // would look empty to us. Locks taken before the first query keep them out.
    let present = relations.iter().map(|r| r.name).filter(|name| catalog.has(name));
    let lockable = format!(
        "SELECT name, greatest(reltuples, 0)::bigint FROM unnest(ARRAY['{}']) name
         JOIN pg_class ON oid = to_regclass(name) AND relkind IN ('r', 'p', 'v')",
        present.collect::<Vec<_>>().join("','")
    );
    let note = |mut row: Cells| {
        locks += &format!("LOCK TABLE {} IN ACCESS SHARE MODE;", row.string());
        rows += row.integer().unsigned_abs();
        Ok(())
    };
    connection.each_row_async(&lockable, &[], note).await?;
    // With row security off, a policy that would hide rows is an error instead.
    let script = format!(
        "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
         SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0;
         SET LOCAL lock_timeout = '10min'; SET LOCAL row_security = off; {locks}"
    );
    connection.script_async(&script).await.map(|()| rows)
}

/// Waits for `work` for as long as it keeps setting `moved`. A connection can die without a word,
/// and a run that waited on it for ever would hold the lock against every later one.
fn watch<T>(
    patience: Duration,
    moved: &AtomicBool,
    work: impl Future<Output = Result<T>>,
) -> Result<T> {
    block_on(async {
        let mut work = std::pin::pin!(work);
        loop {
            match tokio::time::timeout(patience, &mut work).await {
                Ok(result) => return result,
                Err(_) if moved.swap(false, Ordering::Relaxed) => {}
                Err(_) => {
                    let seconds = patience.as_secs();
                    return Err(temporary(format!(
                        "it sent nothing for {seconds} s, the limit set by database_timeout"
                    )));
                }
            }
        }
    })
}

/// The row itself, or a copy in `spare` whose key is spelled as the model spells it.
#[inline]
pub(super) fn with_normal_key<'a>(row: &'a [u8], kind: Type, spare: &'a mut Vec<u8>) -> &'a [u8] {
    let mut rest = Cells(row);
    let key = rest.take();
    let name;
    let normal = match kind {
        Type::Name if DomainName::is_normal(key.bytes()) => return row,
        Type::Name => {
            // A key that is no name still has to reach the feed of its TLD, which reports it.
            name = key.text().and_then(DomainName::parse).map_or_else(
                || {
                    let key = key.bytes().trim_ascii();
                    key.strip_suffix(b".").unwrap_or(key).to_ascii_lowercase()
                },
                |name| name.as_bytes().to_vec(),
            );
            &name
        }
        _ if key.bytes().trim_ascii().len() == key.bytes().len() => return row,
        _ => key.bytes().trim_ascii(),
    };
    spare.clear();
    Cell::Text(normal).put(spare);
    spare.extend_from_slice(rest.0);
    spare
}
