//! One database that the service answers from.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::error::QueryError;
use super::origin::{Origin, coverage};
use super::settings::LookupSettings;
use crate::model::{Canonical, Domain, DomainName, NameState, Value};
use crate::store::Database;
use crate::store::lookup::{
    DatabaseFacts, LookupError, LookupPool, LookupResult, MOST, Match, Projection, Query, Search,
};

/// How long the facts of a database, such as its zones, are believed.
pub const FRESH: Duration = Duration::from_secs(1);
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

/// The connections to one database, and what is known of it.
pub struct Backend {
    pool: LookupPool,
    /// Sorted. A copy has none: until a set is loaded, every name would look free.
    configured: Arc<[DomainName]>,
    pub has_source: bool,
    is_copy: Option<bool>,
    idn_variants: Option<bool>,
    known: Mutex<FactsCache>,
}

#[derive(Default)]
struct FactsCache {
    facts: Arc<DatabaseFacts>,
    read_at: Option<Instant>,
    logged_at: Option<Instant>,
}

impl Backend {
    /// It goes on from whichever of the `earlier` ones had its database.
    pub fn new(served: &ServedDatabase, settings: &LookupSettings, earlier: &[Self]) -> Self {
        let mut pool = LookupPool::new(
            served.database.clone(),
            settings.connections.get().into(),
            settings.normal_names,
        );
        let mut known = FactsCache::default();
        if let Some(earlier) =
            earlier.iter().find(|backend| backend.pool.database.is_same(&served.database))
        {
            pool.inherit(&earlier.pool);
            known.facts = earlier.facts();
        }
        let tlds = if served.is_copy { &[] } else { &served.tlds[..] };
        let configured: BTreeSet<_> = tlds.iter().collect();
        Self {
            pool,
            configured: configured.into_iter().cloned().collect(),
            has_source: served.is_copy,
            is_copy: settings.copy.or(served.database.is_copy),
            idn_variants: settings.idn_variants,
            known: Mutex::new(known),
        }
    }

    fn known(&self) -> MutexGuard<'_, FactsCache> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn database(&self) -> &Database {
        &self.pool.database
    }

    /// As they were last read, which is empty before the first time.
    pub fn facts(&self) -> Arc<DatabaseFacts> {
        self.known().facts.clone()
    }

    /// Those that the database names, and then those of its feeds.
    pub fn zones(&self) -> Vec<DomainName> {
        self.facts().zones.keys().chain(&*self.configured).cloned().collect()
    }

    pub fn has_zone(&self, name: &str) -> bool {
        self.configured.binary_search_by(|zone| (**zone).cmp(name)).is_ok()
            || self.known().facts.zones.contains_key(name)
    }

    /// Of the zone of a name, or with none of the whole database.
    pub fn origin(&self, name: Option<&DomainName>) -> Origin {
        let facts = self.facts();
        let mut origin = Origin {
            facts: facts.clone(),
            configured: self.configured.clone(),
            ..Origin::default()
        };
        let loads: Vec<_> = match name {
            Some(name) => {
                let load = name.suffixes().find_map(|zone| facts.zones.get(zone)?.as_ref());
                load.into_iter().collect()
            }
            None => facts.zones.values().flatten().collect(),
        };
        for load in loads {
            let is_partial = coverage(load).is_summary || load.is_thin;
            if self.is_copy.unwrap_or(self.has_source || load.seems_a_copy || is_partial) {
                origin.add_load(load);
            }
        }
        origin
    }

    /// Reads the facts again, unless they are younger than `fresh`.
    pub async fn refresh(&self, fresh: Duration) -> Result<(), QueryError> {
        {
            let read_at = &mut self.known().read_at;
            match read_at {
                Some(time) if time.elapsed() < fresh => return Ok(()),
                // Other queries go on with the facts as they are, and do not all read them at once.
                Some(time) => *time = Instant::now(),
                None => {}
            }
        }
        let facts = self.pool.facts().await.map_err(|cause| self.report(cause));
        let mut known = self.known();
        known.read_at = facts.is_ok().then(Instant::now);
        known.facts = Arc::new(facts?);
        Ok(())
    }

    /// The objects in canonical form, before any disclosure policy.
    pub async fn find(
        &self,
        query: &Query,
        projection: Projection,
    ) -> Result<LookupResult, QueryError> {
        let mut found =
            self.pool.find(query, projection).await.map_err(|cause| self.report(cause))?;
        if let Some(domain) = &mut found.domain {
            domain.canonicalize_quietly();
        }
        for contact in &mut found.contacts {
            contact.canonicalize_quietly();
        }
        for registrar in &mut found.registrars {
            registrar.canonicalize_quietly();
        }
        self.refresh(FRESH).await?;
        if let Some(domain) = &found.domain
            && projection.variants
        {
            found.variants = self.variants(domain).await?;
        }
        Ok(found)
    }

    /// Whether a domain or a reserved name is known to lie below a name. A deposit does not list a
    /// registry's zones, so in a restored one this is all that shows them.
    pub async fn has_names_below(&self, name: &DomainName) -> Result<bool, QueryError> {
        if !self.facts().has_deep_names {
            return Ok(false);
        }
        self.pool.has_names_below(name).await.map_err(|cause| self.report(cause))
    }

    /// At most `most` names `after` a sort key, which is empty at the start.
    pub async fn search(
        &self,
        search: &Search,
        after: &str,
        most: usize,
    ) -> Result<Vec<Match>, QueryError> {
        self.pool.search(search, after, most).await.map_err(|cause| self.report(cause))
    }

    async fn variants(
        &self,
        domain: &Domain,
    ) -> Result<Vec<(DomainName, Option<NameState>)>, QueryError> {
        let facts = self.facts();
        let original = domain.original_name.as_ref().unwrap_or(&domain.name);
        let has_none = facts.has_only_idn_originals && !original.starts_with("xn--");
        let mut variants = Vec::new();
        if let Some(name) = &domain.original_name {
            variants.push((name.clone(), None));
        }
        if self.idn_variants.unwrap_or(facts.indexes_variants) && !has_none {
            let found = self.search(&Search::Variants(original.clone()), "", MOST).await?;
            let others = found.into_iter().filter(|variant| variant.name != *original);
            // A state that cannot be read still says that the name is no domain.
            let state = |word: &str| {
                (!word.is_empty())
                    .then(|| NameState::from_column(word).unwrap_or(NameState::Withheld))
            };
            variants.extend(others.map(|variant| (variant.name, state(&variant.value))));
        }
        variants.retain(|(name, _)| *name != domain.name && self.idn_variants != Some(false));
        Ok(variants)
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
