//! Which database answers for a name.
//!
//! A name is reported as free only when the database of its zone has just said so.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::error::QueryError;
use crate::model::{DomainName, Timestamp};
use crate::store::Database;
use crate::store::lookup::{LookupError, LookupPool, LookupResult, Projection, Query};

/// How long a database's list of zones is believed.
const FRESH: Duration = Duration::from_secs(1);
/// An outage is logged this often, and not for every query.
const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// A database, as the rest of the configuration knows it.
#[derive(Clone)]
pub struct ServedDatabase {
    pub database: Database,
    /// The TLDs of the feeds that read it.
    pub tlds: Vec<DomainName>,
    /// Whether a source loads it, so that it is only as current as its last set.
    pub is_copy: bool,
}

/// Sends each query to the database that holds its zone.
pub struct ZoneRouter {
    backends: Vec<Backend>,
    /// The configuration's own zones. Each belongs to the database whose TLD covers it, or the first.
    zones: Vec<DomainName>,
}

struct Backend {
    pool: LookupPool,
    served: ServedDatabase,
    known: Mutex<ZoneCache>,
}

#[derive(Default)]
struct ZoneCache {
    zones: Vec<(DomainName, Option<Timestamp>)>,
    read_at: Option<Instant>,
    logged_at: Option<Instant>,
}

/// What was found, and where.
pub struct RoutedResult {
    pub found: LookupResult,
    /// The instant that a copy shows.
    pub as_of: Option<Timestamp>,
    /// With several databases, a TLD that leads back to this one: their handles may clash.
    pub home: Option<DomainName>,
}

impl ZoneRouter {
    /// Each database gets up to so many `connections`.
    pub fn new(
        served_databases: &[ServedDatabase],
        zones: &[DomainName],
        connections: usize,
        normal_names: bool,
    ) -> Self {
        let backend = |served: &ServedDatabase| Backend {
            pool: LookupPool::new(served.database.clone(), connections, normal_names),
            served: served.clone(),
            known: Mutex::default(),
        };
        Self { backends: served_databases.iter().map(backend).collect(), zones: zones.to_vec() }
    }

    /// Fails unless every database answers.
    pub async fn probe(&self) -> Result<(), QueryError> {
        let mut outcome = Ok(());
        for backend in &self.backends {
            outcome = outcome.and(backend.refresh(Duration::ZERO).await);
        }
        outcome
    }

    /// The zones that are known so far.
    pub fn zones(&self) -> Vec<DomainName> {
        let mut zones: Vec<_> =
            self.backends.iter().flat_map(Backend::zones).chain(self.zones.clone()).collect();
        zones.sort();
        zones.dedup();
        zones
    }

    /// `home` limits a search to the database of that TLD.
    pub async fn find(
        &self,
        query: &Query,
        projection: Projection,
        home: Option<&DomainName>,
    ) -> Result<RoutedResult, QueryError> {
        let (place, missing) = match query {
            Query::Domain(name) => return self.find_domain(name, query, projection).await,
            Query::Host(name) => (home.or(Some(name)), "Name server not found."),
            Query::Address(_) => (home, "Name server not found."),
            Query::Contact(_) => (home, "Contact not found."),
            Query::Registrar(_) | Query::RegistrarsBeginning(_) => (home, "Registrar not found."),
        };
        let own = match place {
            Some(name) if self.backends.len() > 1 => self.route(name).await.ok(),
            _ => None,
        };
        let (mut fault, mut all) = (QueryError::NotFound(missing), None::<RoutedResult>);
        for backend in
            self.backends.iter().filter(|backend| own.is_none_or(|own| std::ptr::eq(own, *backend)))
        {
            match (self.ask(backend, query, projection).await, &mut all) {
                (Err(cause), _) => fault = cause,
                (Ok(answer), _) if !answer.found.has(query) => {}
                (Ok(answer), None) if matches!(query, Query::Address(_)) => all = Some(answer),
                (Ok(answer), None) => return Ok(answer),
                (Ok(more), Some(all)) => all.merge(more.found),
            }
        }
        all.ok_or(fault)
    }

    async fn find_domain(
        &self,
        name: &DomainName,
        query: &Query,
        projection: Projection,
    ) -> Result<RoutedResult, QueryError> {
        let backend = self.route(name).await?;
        let answer = self.ask(backend, query, projection).await?;
        if answer.found.domain.is_none() && answer.found.reserved.is_none() {
            let zones = self.zones();
            if zones.contains(name) || zones.iter().all(|zone| **zone != *name.parent()) {
                return Err(QueryError::Unregistrable);
            }
            if !name.is_registrable() {
                return Err(QueryError::Invalid(
                    "A label has letters, digits and inner hyphens, or is a valid IDN.",
                ));
            }
        }
        Ok(answer)
    }

    async fn ask(
        &self,
        backend: &Backend,
        query: &Query,
        projection: Projection,
    ) -> Result<RoutedResult, QueryError> {
        let found =
            backend.pool.find(query, projection).await.map_err(|cause| backend.report(cause))?;
        let mut as_of = None;
        if backend.served.is_copy {
            backend.refresh(FRESH).await?;
            let applies = |zone: &DomainName| {
                found.domain.as_ref().is_none_or(|domain| zone.covers(&domain.name))
            };
            as_of = backend
                .known()
                .zones
                .iter()
                .filter(|(zone, _)| applies(zone))
                .filter_map(|(_, as_of)| *as_of)
                .min();
        }
        let home = (self.backends.len() > 1).then(|| backend.zones().pop()).flatten();
        Ok(RoutedResult { found, as_of, home })
    }

    async fn route(&self, name: &DomainName) -> Result<&Backend, QueryError> {
        let holds = |zone: &DomainName| zone == name || zone.covers(name);
        let best = || {
            let depth = |backend: &Backend| {
                backend.zones().iter().filter(|zone| holds(zone)).map(|zone| zone.len()).max()
            };
            self.backends
                .iter()
                .rev()
                .filter_map(|backend| Some((depth(backend)?, backend)))
                .max_by_key(|(depth, _)| *depth)
        };
        if let Some((_, backend)) = best() {
            return Ok(backend);
        }
        let own = self
            .backends
            .first()
            .filter(|first| !first.served.is_copy && self.zones.iter().any(holds));
        if let (Some(own), 1) = (own, self.backends.len()) {
            return Ok(own);
        }
        let mut outcome = Ok(());
        for backend in &self.backends {
            outcome = outcome.and(backend.refresh(FRESH).await);
        }
        // A database that is down may be the one that holds it.
        best()
            .map(|(_, backend)| Ok(backend))
            .unwrap_or_else(|| outcome.and(own.ok_or(QueryError::Unmanaged)))
    }
}

impl RoutedResult {
    /// Adds another database's hosts at the same address.
    fn merge(&mut self, mut more: LookupResult) {
        more.hosts.retain(|host| self.found.hosts.iter().all(|known| known.name != host.name));
        // Their registrars' handles mean nothing beside ours.
        more.hosts.iter_mut().for_each(|host| host.provenance = Default::default());
        self.found.hosts.append(&mut more.hosts);
        self.found.truncated |= more.truncated;
    }
}

impl Backend {
    fn known(&self) -> MutexGuard<'_, ZoneCache> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A copy has a zone only once a set of it is loaded: before that, every name would look free.
    fn zones(&self) -> Vec<DomainName> {
        let configured = if self.served.is_copy { &[] } else { &self.served.tlds[..] };
        self.known().zones.iter().map(|(zone, _)| zone).chain(configured).cloned().collect()
    }

    async fn refresh(&self, fresh: Duration) -> Result<(), QueryError> {
        if self.known().read_at.is_none_or(|time| time.elapsed() >= fresh) {
            let zones = self.pool.zones().await.map_err(|cause| self.report(cause))?;
            let mut known = self.known();
            (known.zones, known.read_at) = (zones, Some(Instant::now()));
        }
        Ok(())
    }

    fn report(&self, (cause, error): (LookupError, anyhow::Error)) -> QueryError {
        let mut known = self.known();
        if known.logged_at.is_none_or(|time| time.elapsed() > LOG_INTERVAL) {
            known.logged_at = Some(Instant::now());
            tracing::warn!("a look-up in {} failed: {error:#}", self.pool.database);
        }
        QueryError::Database(cause)
    }
}
