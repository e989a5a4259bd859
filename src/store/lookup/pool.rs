//! Connections for look-ups. sqlx's own pool tests a connection each time that it comes back, which
//! is a second round trip. Here one that turns out to be dead is replaced, and the query repeated.

use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Error, Result, anyhow, bail};
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::found::LookupResult;
use super::privacy::PrivacyColumns;
use super::rows::assemble;
use crate::model::cell::Cells;
use crate::model::{DomainName, Relation, Timestamp};
use crate::store::catalog::Catalog;
use crate::store::database::Database;
use crate::store::engine::ReadConnection;
use crate::store::migrations;
use crate::store::misspelt::MisspeltName;
use crate::store::query::{Lookup, MalformedRow, Projection, Query};

/// For the wait for a connection, and again for the query.
const TIME_LIMIT: Duration = Duration::from_secs(5);
/// A new connection reads the catalog again, and so sees a view that has been added.
const LIFETIME: Duration = Duration::from_mins(10);

/// Why a database gave no answer to a look-up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LookupError {
    Unreachable,
    Failed,
    /// The answer was not of the form asked for.
    Garbled,
    /// An object's rows cannot be put together.
    Unreadable,
    Slow,
    Busy,
}

type Outcome<T> = Result<T, (LookupError, Error)>;

/// Runs look-ups on one database, over a bounded number of connections.
pub struct LookupPool {
    pub database: Database,
    /// The operator's word that views give names in their normal form, as our own tables do.
    normal_names: bool,
    privacy: PrivacyColumns,
    permits: Semaphore,
    idle: Mutex<Vec<Session>>,
}

struct Session {
    connection: Box<dyn ReadConnection>,
    catalog: Catalog,
    columns: BTreeSet<String>,
    opened: Instant,
}

/// A look-up's rows, or the zones.
#[derive(Default)]
struct Answer {
    rows: Vec<(&'static Relation, Vec<u8>)>,
    zones: Vec<(DomainName, Option<Timestamp>)>,
}

impl LookupPool {
    pub fn new(database: Database, connections: usize, normal_names: bool) -> Self {
        Self {
            database,
            normal_names,
            privacy: PrivacyColumns::default(),
            permits: Semaphore::new(connections),
            idle: Mutex::default(),
        }
    }

    pub async fn find(&self, query: &Query, projection: Projection) -> Outcome<LookupResult> {
        let rows = self.run(Some((query, projection))).await?.rows;
        let mut found = assemble(rows).map_err(|error| (LookupError::Unreadable, error))?;
        found.narrow(query);
        Ok(found)
    }

    /// The TLDs that the database knows it holds, each with the instant of what was last loaded.
    pub async fn zones(&self) -> Outcome<Vec<(DomainName, Option<Timestamp>)>> {
        Ok(self.run(None).await?.zones)
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Session>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs a look-up, or with none asks for the zones.
    async fn run(&self, lookup: Option<(&Query, Projection)>) -> Outcome<Answer> {
        let Ok(Ok(_permit)) = timeout(TIME_LIMIT, self.permits.acquire()).await else {
            return Err((LookupError::Busy, anyhow!("every connection to it is busy")));
        };
        // A session goes back only after success, so a cancelled query takes its connection along.
        let work = async {
            let used = self.idle().pop().filter(|session| session.opened.elapsed() < LIFETIME);
            if let Some(mut session) = used
                && let Ok(answer) = self.ask(&mut session, lookup).await
            {
                return Ok((session, answer));
            }
            let mut session =
                self.connect().await.map_err(|error| (LookupError::Unreachable, error))?;
            match self.ask(&mut session, lookup).await {
                Ok(answer) => Ok((session, answer)),
                Err(error) if error.is::<MalformedRow>() => Err((LookupError::Garbled, error)),
                Err(error) => Err((LookupError::Failed, error)),
            }
        };
        let late =
            || (LookupError::Slow, anyhow!("it did not answer within {} s", TIME_LIMIT.as_secs()));
        let (session, answer) = timeout(TIME_LIMIT, work).await.map_err(|_| late())??;
        self.idle().push(session);
        Ok(answer)
    }

    async fn connect(&self) -> Result<Session> {
        let mut connection = self.database.connect_async().await?;
        connection.prepare_for_lookups().await?;
        let catalog = migrations::readable_catalog(&mut *connection).await?;
        self.privacy.learn(&catalog, &MisspeltName::find(&mut *connection, &catalog).await?);
        Ok(Session { connection, columns: catalog.column_names(), catalog, opened: Instant::now() })
    }

    async fn ask(
        &self,
        session: &mut Session,
        lookup: Option<(&Query, Projection)>,
    ) -> Result<Answer> {
        let Session { connection, catalog, columns, .. } = session;
        let (is_ours, mut answer) = (catalog.is_own_schema(), Answer::default());
        let Some((query, projection)) = lookup else {
            let sql = match (is_ours, catalog.has("zone")) {
                (true, _) => {
                    "SELECT tld, as_of FROM noonday_load UNION ALL SELECT name, NULL FROM zone"
                }
                (false, true) => &format!("SELECT {}, NULL FROM zone", connection.text("name")),
                (false, false) => "SELECT NULL, NULL",
            };
            let each = &mut |mut row: Cells| {
                answer.zones.extend(row.value().map(|name| (name, row.value())));
                Ok(())
            };
            return connection.each_row_async(sql, &[], each).await.map(|()| answer);
        };
        let reads_contacts = match query {
            Query::Domain(_) => projection.contacts,
            query => matches!(query, Query::Contact(_)),
        };
        if reads_contacts && let Some(column) = self.privacy.lost(columns) {
            bail!(
                "{column} is missing, so no contact can be shown. Bring it back, or if it has gone \
                 on purpose, restart the server"
            );
        }
        let lookup =
            Lookup { catalog, query, projection, normal_names: self.normal_names || is_ours };
        connection.look_up(&lookup, &mut |relation, row| answer.rows.push((relation, row))).await?;
        Ok(answer)
    }
}
