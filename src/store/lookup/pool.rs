//! Connections for look-ups. sqlx's own pool tests a connection each time that it comes back, which
//! is a second round trip. Here one that turns out to be dead is replaced, and the query repeated.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Error, Result, anyhow};
use futures_util::future::BoxFuture;
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::facts::DatabaseFacts;
use super::found::LookupResult;
use super::privacy::PrivacyColumns;
use super::rows::assemble;
use super::session::{Match, Session};
use crate::store::database::Database;
use crate::store::query::{MalformedRow, Projection, Query, Search};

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
    privacy: Arc<PrivacyColumns>,
    permits: Semaphore,
    idle: Mutex<Vec<Session>>,
}

impl LookupPool {
    pub fn new(database: Database, connections: usize, normal_names: bool) -> Self {
        Self {
            database,
            normal_names,
            privacy: Arc::default(),
            permits: Semaphore::new(connections),
            idle: Mutex::default(),
        }
    }

    /// Goes on from the pool that it replaces, so that a privacy column that is lost stays missed.
    pub fn inherit(&mut self, earlier: &Self) {
        self.privacy = earlier.privacy.clone();
    }

    pub async fn find(&self, query: &Query, projection: Projection) -> Outcome<LookupResult> {
        let rows =
            self.run(query, |session, query| Box::pin(session.look_up(query, projection))).await?;
        let mut found = assemble(rows).map_err(|error| (LookupError::Unreadable, error))?;
        found.narrow(query);
        Ok(found)
    }

    pub async fn facts(&self) -> Outcome<DatabaseFacts> {
        self.run(&(), |session, ()| Box::pin(session.facts())).await
    }

    /// The first names `after` a sort key, which is empty at the start.
    pub async fn search(&self, search: &Search, after: &str, most: usize) -> Outcome<Vec<Match>> {
        self.run(&(search, after), |session, (search, after)| {
            Box::pin(session.search(search, after, most))
        })
        .await
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Session>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn run<A: Sync, T>(
        &self,
        arguments: &A,
        ask: impl for<'a> Fn(&'a mut Session, &'a A) -> BoxFuture<'a, Result<T>>,
    ) -> Outcome<T> {
        let Ok(Ok(_permit)) = timeout(TIME_LIMIT, self.permits.acquire()).await else {
            return Err((LookupError::Busy, anyhow!("every connection to it is busy")));
        };
        // A session goes back only after success, so a cancelled query takes its connection along.
        let work = async {
            let used = self.idle().pop().filter(|session| session.opened.elapsed() < LIFETIME);
            if let Some(mut session) = used
                && let Ok(answer) = ask(&mut session, arguments).await
            {
                return Ok((session, answer));
            }
            let mut session =
                Session::open(&self.database, self.privacy.clone(), self.normal_names)
                    .await
                    .map_err(|error| (LookupError::Unreachable, error))?;
            match ask(&mut session, arguments).await {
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
}
