//! What all listeners share: one version of the settings, and what outlasts a reload.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::backend::ServedDatabase;
use super::error::QueryError;
use super::monthly::QueryCounter;
use super::origin::Origin;
use super::quota::Quotas;
use super::router::ZoneRouter;
use super::settings::LookupSettings;
use super::stats::QueryStats;
use crate::model::DomainName;
use crate::support::text;

const NO_ZONE: &str =
    "no zone is known yet, so no domain is answered for. Load one, or set zones in [lookup]";
const COPY_OF_WHOIS_DATA: &str = "contacts are shown from a copy of whois-data, which lacks the \
    holders' choices: what they have withheld is shown too. To stop that, remove the registrars \
    and the lists of fields from [lookup]";
const COPY_OF_DEPOSITS: &str = "contacts are shown from a copy of deposits, which carry EPP's \
    disclosure flags but no opt-out of a domain and no privacy flag. If the registry has those, \
    fill in domain_detail and contact_detail";

/// The look-up service under one version of its settings.
pub struct LookupService {
    pub settings: LookupSettings,
    /// Ours, and then the operator's.
    pub stylesheet: String,
    pub router: ZoneRouter,
    pub usage: Arc<Usage>,
}

/// What has been asked so far.
pub struct Usage {
    pub quotas: Quotas,
    pub stats: QueryStats,
    pub monthly: QueryCounter,
}

impl LookupService {
    pub fn new(
        settings: &LookupSettings,
        served: &[ServedDatabase],
        state: &std::path::Path,
    ) -> Result<Self> {
        let usage = Usage {
            quotas: Quotas::default(),
            stats: QueryStats::default(),
            monthly: QueryCounter::new(state),
        };
        Self::with(settings, served, Arc::new(usage), None)
    }

    /// The same service under other settings.
    pub fn reconfigured(
        &self,
        settings: &LookupSettings,
        served: &[ServedDatabase],
    ) -> Result<Self> {
        Self::with(settings, served, self.usage.clone(), Some(&self.router))
    }

    fn with(
        settings: &LookupSettings,
        served: &[ServedDatabase],
        usage: Arc<Usage>,
        earlier: Option<&ZoneRouter>,
    ) -> Result<Self> {
        for entry in &settings.registrar {
            ensure!(
                served.len() < 2 || entry.tld.is_some(),
                "the registrar {:?} needs a tld, since each database has handles of its own",
                entry.handle
            );
        }
        let own = settings.stylesheet.as_deref().map(text::read).transpose()?;
        Ok(Self {
            settings: settings.clone(),
            stylesheet: include_str!("style.css").to_owned() + &own.unwrap_or_default(),
            router: ZoneRouter::new(served, settings, earlier),
            usage,
        })
    }

    /// The managed zones that are known so far.
    pub fn zones(&self) -> Vec<DomainName> {
        self.router.zones()
    }

    /// What the operator should know, by what the databases last said.
    pub fn warnings(&self) -> Vec<String> {
        let backends = &self.router.backends;
        let mut warnings = Vec::new();
        if !backends.is_empty() && self.zones().is_empty() {
            warnings.push(NO_ZONE.to_owned());
        }
        if self.settings.opens_contacts()
            && backends.iter().any(|backend| backend.origin(None).is_summary)
        {
            warnings.push(COPY_OF_WHOIS_DATA.to_owned());
        }
        let is_of_deposits = |origin: Origin| origin.copied_at.is_some() && !origin.is_summary;
        if self.settings.opens_contacts()
            && backends.iter().any(|backend| is_of_deposits(backend.origin(None)))
        {
            warnings.push(COPY_OF_DEPOSITS.to_owned());
        }
        for backend in backends {
            if let Some(column) = &backend.facts().lost_privacy_column {
                warnings.push(format!("{column} is missing, so look-ups that show a contact fail"));
            }
        }
        warnings
    }

    /// Refuses a database that does not answer, unless the `earlier` service had it too: an outage
    /// must not keep a registrar's access from being taken away.
    pub async fn require_new_databases(&self, earlier: &Self) -> Result<()> {
        for backend in &self.router.backends {
            let database = backend.database();
            let is_known =
                earlier.router.backends.iter().any(|old| old.database().is_same(database));
            ensure!(
                is_known || backend.has_source || backend.refresh(Duration::ZERO).await.is_ok(),
                "the database {database} does not answer"
            );
        }
        Ok(())
    }

    /// The managed zones, if every database answers.
    pub async fn probe(&self) -> Result<Vec<DomainName>, QueryError> {
        self.router.probe().await?;
        Ok(self.router.zones())
    }
}
