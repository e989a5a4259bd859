//! Running statements on PostgreSQL.
//!
//! Behind a pooler, the next transaction on a server process may be the registry's own. So there,
//! settings last for a transaction, and no statement stays prepared beyond one.

use std::error::Error;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use async_trait::async_trait;
use foldhash::HashMap;
use futures_util::TryStreamExt;
use tokio_postgres::Statement;
use tokio_postgres::types::{FromSql, ToSql, Type};

use super::connect::{Session, Settings, connect};
use super::driver::explain;
use super::types::big_endian;
use crate::model::cell::{Cell, Cells};
use crate::store::connection::{Connection, RowSink, query};
use crate::store::query::StatementCache;
use crate::support::error::Class;

/// A session with a PostgreSQL server.
pub struct PostgresConnection {
    pub session: Session,
    /// The longest that it may stay silent during a snapshot.
    pub timeout: Duration,
    pub settings: Arc<Settings>,
    pub lookups: StatementCache,
    /// The settings under which the registry's data is read.
    reading: Vec<String>,
    mode: Mode,
}

/// How a statement is sent.
enum Mode {
    /// Parsed each time, within whatever transaction is open.
    Unnamed,
    Prepared(HashMap<String, Statement>),
    /// In a transaction of its own, which this script begins.
    Enclosed(String),
}

impl PostgresConnection {
    pub async fn open(settings: &Arc<Settings>, timeout: Duration) -> Result<Self> {
        let session = connect(settings).await?;
        // This leaves the order of day and month as it is, and with it the meaning of a view's casts.
        let mut reading = vec!["DateStyle = ISO".to_owned()];
        // With row security off, a policy that would hide rows is an error instead.
        reading.push("row_security = off".into());
        let zone = settings.time_zone.as_ref().map(|zone| zone.replace('\'', "''"));
        reading.extend(zone.map(|zone| format!("TimeZone = '{zone}'")));
        // The server would refuse a whole statement for one byte that is not UTF-8. We repair it.
        if session.holds_any_bytes {
            reading.push("client_encoding = SQL_ASCII".into());
        }
        let settings = settings.clone();
        let lookups = StatementCache::default();
        Ok(Self { session, timeout, settings, lookups, reading, mode: Mode::Unnamed })
    }

    /// The script that gives a transaction the settings for reading, and `more`.
    pub fn local_settings(&self, more: &[&str]) -> String {
        self.settings("SET LOCAL", more)
    }

    fn settings(&self, verb: &str, more: &[&str]) -> String {
        let all = self.reading.iter().map(String::as_str).chain(more.iter().copied());
        all.map(|setting| format!("{verb} {setting};")).collect()
    }

    /// Runs a statement within a transaction. If the server refuses it for good, as for a missing
    /// privilege or feature, this gives none and the transaction goes on.
    pub async fn query_if_allowed<T: Send>(
        &mut self,
        sql: &str,
        convert: impl FnMut(Cells) -> T + Send,
    ) -> Result<Option<Vec<T>>> {
        self.script_async("SAVEPOINT attempt").await?;
        let rows = match query(self, sql, &[], convert).await {
            Ok(rows) => Some(rows),
            Err(error) if Class::of(&error) == Class::Temporary => return Err(error),
            Err(_) => {
                self.script_async("ROLLBACK TO attempt").await?;
                None
            }
        };
        self.script_async("RELEASE attempt").await?;
        Ok(rows)
    }

    /// Gives every later statement the settings for reading, and `more`.
    pub async fn keep_settings(&mut self, more: &[&str]) -> Result<()> {
        if self.session.is_pooled {
            self.mode = Mode::Enclosed(format!("BEGIN READ ONLY; {}", self.local_settings(more)));
            return Ok(());
        }
        self.mode = Mode::Prepared(HashMap::default());
        let script = self.settings("SET", more) + "SET plan_cache_mode = force_generic_plan";
        self.script_async(&script).await
    }
}

#[async_trait]
impl Connection for PostgresConnection {
    async fn script_async(&mut self, sql: &str) -> Result<()> {
        let Session { client, driver, .. } = &mut self.session;
        driver.run(async { client.batch_execute(sql).await.map_err(explain) }).await
    }

    async fn each_row_async(
        &mut self,
        sql: &str,
        parameters: &[Cell<'_>],
        each: &mut RowSink<'_>,
    ) -> Result<()> {
        let Session { client, driver, .. } = &mut self.session;
        let texts: Vec<_> = parameters.iter().map(|cell| cell.text()).collect();
        let mut values = Vec::<(&(dyn ToSql + Sync), _)>::new();
        for (cell, text) in parameters.iter().zip(&texts) {
            values.push(match cell {
                Cell::Integer(number) => (number, Type::INT8),
                _ => (text, Type::TEXT),
            });
        }
        let (prepared, begin) = match &mut self.mode {
            Mode::Unnamed => (None, None),
            Mode::Enclosed(begin) => (None, Some(&*begin)),
            Mode::Prepared(statements) => {
                if !statements.contains_key(sql) {
                    let types: Vec<_> = values.iter().map(|(_, kind)| kind.clone()).collect();
                    let prepare =
                        async { client.prepare_typed(sql, &types).await.map_err(explain) };
                    statements.insert(sql.to_owned(), driver.run(prepare).await?);
                }
                (statements.get(sql), None)
            }
        };
        let client = &*client;
        let work = async {
            let rows = match prepared {
                Some(statement) => {
                    let values = values.iter().map(|(value, _)| *value).collect::<Vec<_>>();
                    client.query_raw(statement, values).await
                }
                None => client.query_typed_raw(sql, values).await,
            };
            let mut rows = pin!(rows.map_err(explain)?);
            let mut cells = Vec::new();
            while let Some(row) = rows.try_next().await.map_err(explain)? {
                cells.clear();
                for column in 0..row.len() {
                    row.try_get::<_, Cell>(column).map_err(explain)?.put(&mut cells);
                }
                each(Cells(&cells))?;
            }
            Ok(())
        };
        let Some(begin) = begin else { return driver.run(work).await };
        // Sent together, these would save two round trips, and fill an older PgBouncer's log.
        let enclosed = async {
            client.batch_execute(begin).await.map_err(explain)?;
            let done: Result<()> = work.await;
            done.and(client.batch_execute("COMMIT").await.map_err(explain))
        };
        driver.run(enclosed).await
    }
}

type DecodeError = Box<dyn Error + Sync + Send>;

impl<'a> FromSql<'a> for Cell<'a> {
    fn from_sql(kind: &Type, bytes: &'a [u8]) -> Result<Self, DecodeError> {
        Ok(match *kind {
            Type::INT2 | Type::INT4 | Type::INT8 | Type::BOOL => Cell::Integer(big_endian(bytes)),
            _ => Cell::Text(bytes),
        })
    }

    fn from_sql_null(_: &Type) -> Result<Self, DecodeError> {
        Ok(Cell::Null)
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}
