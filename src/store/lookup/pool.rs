//! Connections for look-ups. sqlx's own pool tests a connection each time that it comes back, which
//! is a second round trip. Here one that turns out to be dead is replaced, and the query repeated.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Error, Result, anyhow};
use futures_util::future::BoxFuture;
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::{Instant, timeout, timeout_at};

use super::facts::DatabaseFacts;
use super::found::LookupResult;
use super::privacy::PrivacyColumns;
use super::rows::assemble;
use super::session::{Match, Session};
use super::stray_watch::StrayWatch;
use super::waiting::{Waiter, WaitingLookups};
use crate::model::DomainName;
use crate::store::database::Database;
use crate::store::query::{FoundRows, MalformedRow, Projection, Query, Search};

/// For the wait for a connection, and again for the query.
const TIME_LIMIT: Duration = Duration::from_secs(5);
/// For a statement that several look-ups share, after which each tries alone.
const SHARED_LIMIT: Duration = Duration::from_secs(1);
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
    strays: StrayWatch,
    permits: Semaphore,
    idle: Mutex<Vec<Session>>,
    waiting: WaitingLookups,
}

impl LookupPool {
    pub fn new(database: Database, connections: usize, normal_names: bool) -> Self {
        Self {
            database,
            normal_names,
            privacy: Arc::default(),
            strays: StrayWatch::default(),
            permits: Semaphore::new(connections),
            idle: Mutex::default(),
            waiting: WaitingLookups::default(),
        }
    }

    /// Goes on from the pool that it replaces, so that a privacy column that is lost stays missed.
    pub fn inherit(&mut self, earlier: &Self) {
        self.privacy = earlier.privacy.clone();
        self.strays.inherit(&earlier.strays);
    }

    /// A contact comes with all of its refusals, however their keys are spelled, or not at all.
    pub async fn find(&self, query: &Query, projection: Projection) -> Outcome<LookupResult> {
        let known_columns = self.privacy.count();
        let mut found = self.find_by_index(query, projection).await?;
        if found.contacts.is_empty() {
            return Ok(found);
        }
        let Some(refusals) = self.strays.current(&self.database, &self.privacy).await else {
            if found.domain.is_none() {
                return Err((LookupError::Slow, anyhow!("the holders' choices are not read yet")));
            }
            found.contacts.clear();
            return Ok(found);
        };
        // The connection that has answered may be older than a privacy column.
        if self.privacy.count() > known_columns {
            found = self.find_by_index(query, projection).await?;
        }
        refusals.apply(&mut found);
        Ok(found)
    }

    async fn find_by_index(&self, query: &Query, projection: Projection) -> Outcome<LookupResult> {
        let rows = match query {
            // An IDN has a second spelling, which the database's encoding may not hold.
            Query::Domain(name) if !name.contains("xn--") => {
                self.find_domain(name, projection).await?
            }
            _ => {
                self.run(query, |session, query| Box::pin(session.look_up(query, projection)))
                    .await?
            }
        };
        let mut found = assemble(rows).map_err(|error| (LookupError::Unreadable, error))?;
        found.narrow(query);
        Ok(found)
    }

    async fn find_domain(&self, name: &DomainName, projection: Projection) -> Outcome<FoundRows> {
        let deadline = Instant::now() + TIME_LIMIT;
        let (place, mut answer) = self.waiting.join(name, projection);
        let taken_along = tokio::select! {
            biased;
            answer = &mut answer => answer,
            permit = self.permit(deadline) => {
                let permit = permit?;
                if let Some(others) = place.take_others() {
                    return self.find_with(permit, name, others, projection).await;
                }
                drop(permit);
                answer.await
            }
        };
        match taken_along {
            Ok(rows) => Ok(rows),
            Err(_) => {
                let permit = self.permit(deadline + SHARED_LIMIT).await?;
                self.find_alone(permit, name, projection).await
            }
        }
    }

    /// If the statement fails, each of the `others` tries alone, so that one name fails no other.
    async fn find_with(
        &self,
        permit: SemaphorePermit<'_>,
        name: &DomainName,
        others: Vec<Waiter>,
        projection: Projection,
    ) -> Outcome<FoundRows> {
        if others.is_empty() {
            return self.find_alone(permit, name, projection).await;
        }
        let names = others.iter().map(|other| &other.name).chain([name]);
        let names = names.cloned().collect::<Vec<_>>();
        let started = Instant::now();
        let found =
            self.ask(&names, |session, names| Box::pin(session.look_up_each(names, projection)));
        let found = timeout(SHARED_LIMIT, found).await.ok().and_then(Result::ok);
        self.waiting.note(found.is_some().then(|| started.elapsed() / names.len() as u32));
        self.waiting.note_shared(started.elapsed());
        match found {
            Some(mut found) => {
                drop(permit);
                let own = found.pop().unwrap_or_default();
                // One whose client has gone takes no answer.
                for (other, rows) in others.into_iter().zip(found) {
                    let _ = other.answer.send(rows);
                }
                Ok(own)
            }
            None => {
                drop(others);
                self.find_alone(permit, name, projection).await
            }
        }
    }

    async fn find_alone(
        &self,
        _permit: SemaphorePermit<'_>,
        name: &DomainName,
        projection: Projection,
    ) -> Outcome<FoundRows> {
        let query = Query::Domain(name.clone());
        let started = Instant::now();
        let found = self.ask(&query, |session, query| {
            Box::pin(async move {
                Ok((session.look_up(query, projection).await?, session.batches_lookups()))
            })
        });
        let found = found.await;
        self.waiting.note(matches!(found, Ok((_, true))).then(|| started.elapsed()));
        found.map(|(rows, _)| rows)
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

    /// Whether a domain or a reserved name lies below a name.
    pub async fn has_names_below(&self, name: &DomainName) -> Outcome<bool> {
        self.run(name, |session, name| Box::pin(session.has_names_below(name))).await
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Session>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn run<A: Sync, T>(
        &self,
        arguments: &A,
        ask: impl for<'a> Fn(&'a mut Session, &'a A) -> BoxFuture<'a, Result<T>>,
    ) -> Outcome<T> {
        let _permit = self.permit(Instant::now() + TIME_LIMIT).await?;
        self.ask(arguments, ask).await
    }

    async fn permit(&self, deadline: Instant) -> Outcome<SemaphorePermit<'_>> {
        let permit = timeout_at(deadline, self.permits.acquire()).await.ok().and_then(Result::ok);
        permit.ok_or_else(|| (LookupError::Busy, anyhow!("every connection to it is busy")))
    }

    /// Its caller holds a permit.
    async fn ask<A: Sync, T>(
        &self,
        arguments: &A,
        ask: impl for<'a> Fn(&'a mut Session, &'a A) -> BoxFuture<'a, Result<T>>,
    ) -> Outcome<T> {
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
