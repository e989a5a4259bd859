//! Which database answers for a name.
//!
//! A name is reported as free only when the database of its zone has just said so.

use std::collections::BTreeSet;
use std::time::Duration;

use super::backend::{Backend, FRESH, ServedDatabase};
use super::error::{NO_CONTACT, QueryError};
use super::origin::RoutedResult;
use super::settings::LookupSettings;
use crate::model::{DomainName, ObjectKind, Timestamp};
use crate::store::lookup::{Projection, Query};

/// Sends each query to the database that holds its zone.
pub struct ZoneRouter {
    pub backends: Vec<Backend>,
    /// The configuration's own zones. Each belongs to the database whose TLD covers it, or the first.
    zones: BTreeSet<DomainName>,
}

impl ZoneRouter {
    pub fn new(
        served: &[ServedDatabase],
        settings: &LookupSettings,
        earlier: Option<&Self>,
    ) -> Self {
        let earlier = earlier.map_or(&[][..], |router| &router.backends);
        let backends =
            served.iter().map(|served| Backend::new(served, settings, earlier)).collect();
        Self { backends, zones: settings.zones.iter().cloned().collect() }
    }

    fn is_zone(&self, name: &str) -> bool {
        self.zones.contains(name) || self.backends.iter().any(|backend| backend.has_zone(name))
    }

    /// The highest managed zone that a name lies in.
    pub fn tld_of<'a>(&self, name: &'a DomainName) -> Option<&'a str> {
        name.suffixes().filter(|suffix| self.is_zone(suffix)).last()
    }

    /// The instant that the oldest copy shows, if there is a copy.
    pub fn oldest_copy(&self) -> Option<Timestamp> {
        self.backends.iter().filter_map(|backend| backend.origin(None).copied_at).min()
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
            _ if query.kind() == ObjectKind::Contact => (home, NO_CONTACT),
            _ => (home, "Registrar not found."),
        };
        let own = match place {
            Some(name) if self.backends.len() > 1 => self.route(name).await.ok(),
            _ => None,
        };
        let mut fault = QueryError::NotFound(missing);
        let mut all = None::<RoutedResult>;
        let mut has_failed = false;
        for backend in
            self.backends.iter().filter(|backend| own.is_none_or(|own| std::ptr::eq(own, *backend)))
        {
            match (self.ask(backend, query, projection).await, &mut all) {
                (Err(cause), _) => (fault, has_failed) = (cause, true),
                (Ok(answer), _) if !answer.found.has(query) => {}
                (Ok(answer), None)
                    if matches!(query, Query::Address(_) | Query::RegistrarsBeginning(_)) =>
                {
                    all = Some(answer);
                }
                (Ok(answer), None) => return Ok(answer),
                (Ok(more), Some(all)) if more.found.hosts.is_empty() => all.found.truncated = true,
                (Ok(more), Some(all)) => all.merge(more.found),
            }
        }
        if let Some(all) = &mut all {
            all.found.truncated |= has_failed;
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
            if self.is_zone(name) || !self.is_zone(name.parent()) {
                return Err(QueryError::Unregistrable);
            }
            if !name.is_registrable() {
                return Err(QueryError::Invalid(
                    "A label has letters, digits and inner hyphens, or is a valid IDN.",
                ));
            }
            if backend.has_names_below(name).await? {
                return Err(QueryError::Unregistrable);
            }
        }
        Ok(answer)
    }

    pub async fn ask(
        &self,
        backend: &Backend,
        query: &Query,
        projection: Projection,
    ) -> Result<RoutedResult, QueryError> {
        let found = backend.find(query, projection).await?;
        let mut origin =
            backend.origin(if let Query::Domain(name) = query { Some(name) } else { None });
        if self.backends.len() > 1 {
            origin.home =
                origin.configured.last().or(origin.facts.zones.keys().next_back()).cloned();
        }
        Ok(RoutedResult { found, origin })
    }

    pub async fn route(&self, name: &DomainName) -> Result<&Backend, QueryError> {
        let best = || {
            name.suffixes()
                .find_map(|zone| self.backends.iter().find(|backend| backend.has_zone(zone)))
        };
        if let Some(backend) = best() {
            return Ok(backend);
        }
        let is_configured = name.suffixes().any(|zone| self.zones.contains(zone));
        let own = self.backends.first().filter(|first| !first.has_source && is_configured);
        if let (Some(own), 1) = (own, self.backends.len()) {
            return Ok(own);
        }
        let mut outcome = Ok(());
        for backend in &self.backends {
            outcome = outcome.and(backend.refresh(FRESH).await);
        }
        // A database that is down may be the one that holds it.
        best().map(Ok).unwrap_or_else(|| outcome.and(own.ok_or(QueryError::Unmanaged)))
    }
}
