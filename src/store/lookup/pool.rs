//! Connections for look-ups. sqlx's own pool tests a connection each time that it comes back, which
//! is a second round trip. Here one that turns out to be dead is replaced, and the query repeated.

use std::collections::{BTreeSet, HashMap};
use std::mem::{Discriminant, discriminant};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Error, Result, anyhow, bail};
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::found::LookupResult;
use super::privacy::PrivacyColumns;
use super::query::{Projection, Query};
use super::rows::LookupRows;
use super::statement::{StatementBuilder, parameters};
use crate::model::cell::Cells;
use crate::model::{DomainName, Timestamp};
use crate::store::catalog::Catalog;
use crate::store::database::Database;
use crate::store::engine::ReadConnection;
use crate::store::migrations;
use crate::store::misspelt::MisspeltName;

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
    statements: HashMap<(Discriminant<Query>, Projection), String>,
    opened: Instant,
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
        let (mut answer, mut garbled) = (LookupRows::default(), false);
        self.run(Some((query, projection)), &mut |row| match row {
            Some(row) => garbled |= answer.push(row).is_none(),
            None => answer = LookupRows::default(),
        })
        .await?;
        if garbled {
            return Err((LookupError::Garbled, anyhow!("it sent a malformed row")));
        }
        let mut found = answer.assemble().map_err(|error| (LookupError::Unreadable, error))?;
        found.narrow(query);
        Ok(found)
    }

    /// The TLDs that the database knows it holds, each with the instant of what was last loaded.
    pub async fn zones(&self) -> Outcome<Vec<(DomainName, Option<Timestamp>)>> {
        let mut zones = Vec::new();
        self.run(None, &mut |row| match row {
            Some(mut row) => zones.extend(row.value().map(|name| (name, row.value()))),
            None => zones.clear(),
        })
        .await?;
        Ok(zones)
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Session>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs a look-up, or with none asks for the zones. `each` gets none where it must start again.
    async fn run(
        &self,
        lookup: Option<(&Query, Projection)>,
        each: &mut (dyn FnMut(Option<Cells>) + Send),
    ) -> Outcome<()> {
        let Ok(Ok(_permit)) = timeout(TIME_LIMIT, self.permits.acquire()).await else {
            return Err((LookupError::Busy, anyhow!("every connection to it is busy")));
        };
        // A session goes back only after success, so a cancelled query takes its connection along.
        let work = async {
            let used = self.idle().pop().filter(|session| session.opened.elapsed() < LIFETIME);
            if let Some(mut session) = used {
                if self.ask(&mut session, lookup, each).await.is_ok() {
                    return Ok(session);
                }
                each(None);
            }
            let mut session =
                self.connect().await.map_err(|error| (LookupError::Unreachable, error))?;
            self.ask(&mut session, lookup, each)
                .await
                .map_err(|error| (LookupError::Failed, error))?;
            Ok(session)
        };
        let late =
            || (LookupError::Slow, anyhow!("it did not answer within {} s", TIME_LIMIT.as_secs()));
        let session = timeout(TIME_LIMIT, work).await.map_err(|_| late())??;
        self.idle().push(session);
        Ok(())
    }

    async fn connect(&self) -> Result<Session> {
        let mut connection = self.database.connect_async().await?;
        connection.prepare_for_lookups().await?;
        let catalog = migrations::readable_catalog(&mut *connection).await?;
        self.privacy.learn(&catalog, &MisspeltName::find(&mut *connection, &catalog).await?);
        Ok(Session {
            connection,
            columns: catalog.column_names(),
            catalog,
            statements: HashMap::new(),
            opened: Instant::now(),
        })
    }

    async fn ask(
        &self,
        session: &mut Session,
        lookup: Option<(&Query, Projection)>,
        each: &mut (dyn FnMut(Option<Cells>) + Send),
    ) -> Result<()> {
        let Session { connection, catalog, columns, statements, .. } = session;
        let each = &mut |row: Cells| {
            each(Some(row));
            Ok(())
        };
        let is_ours = catalog.is_own_schema();
        let Some((query, projection)) = lookup else {
            let sql = match (is_ours, catalog.has("zone")) {
                (true, _) => {
                    "SELECT tld, as_of FROM noonday_load UNION ALL SELECT name, NULL FROM zone"
                }
                (false, true) => "SELECT CAST(name AS TEXT), NULL FROM zone",
                (false, false) => "SELECT NULL, NULL",
            };
            return connection.each_row_async(sql, &[], each).await;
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
        let builder = StatementBuilder {
            catalog,
            dialect: connection.dialect(),
            normal_names: self.normal_names || is_ours,
        };
        let sql = statements
            .entry((discriminant(query), projection))
            .or_insert_with(|| builder.build(query, projection));
        let [first, second] = parameters(query);
        connection.each_row_async(sql, &[first.as_str().into(), second.as_str().into()], each).await
    }
}
