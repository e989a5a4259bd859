//! The one way from a query to a record: limits, look-up, disclosure, and the account of it.

use std::time::Instant;

use anyhow::Result;

use super::access::{Account, Caller, Tier};
use super::disclosure::{DisclosurePolicy, RedactedRecord};
use super::error::QueryError;
use super::quota::Quotas;
use super::router::{ServedDatabase, ZoneRouter};
use super::stats::QueryStats;
use super::{ListenerSettings, LookupSettings};
use crate::model::{DomainName, Timestamp};
use crate::store::lookup::{Projection, Query};
use crate::support::text;

/// What all listeners share.
pub struct LookupService {
    pub settings: LookupSettings,
    /// Ours, and then the operator's.
    pub stylesheet: String,
    pub stats: QueryStats,
    router: ZoneRouter,
    quotas: Quotas,
}

impl LookupService {
    pub fn new(settings: &LookupSettings, served_databases: &[ServedDatabase]) -> Result<Self> {
        let own = settings.stylesheet.as_deref().map(text::read).transpose()?;
        Ok(Self {
            settings: settings.clone(),
            stylesheet: include_str!("style.css").to_owned() + &own.unwrap_or_default(),
            stats: QueryStats::default(),
            router: ZoneRouter::new(
                served_databases,
                &settings.zones,
                settings.connections.get().into(),
                settings.normal_names,
            ),
            quotas: Quotas::default(),
        })
    }

    /// The managed zones that are known so far.
    pub fn zones(&self) -> Vec<DomainName> {
        self.router.zones()
    }

    /// The managed zones, if every database answers.
    pub async fn probe(&self) -> Result<Vec<DomainName>, QueryError> {
        self.router.probe().await.map(|()| self.router.zones())
    }
}

/// One query, from its arrival to its line in the log.
pub struct QueryContext<'a> {
    pub service: &'a LookupService,
    pub listener: &'a ListenerSettings,
    pub caller: Caller,
    /// What the log and the metrics call the interface.
    pub interface: &'static str,
    /// Limits a search to the database of this TLD.
    pub home: Option<DomainName>,
    /// Set by the listener where the query must be refused, whatever it is.
    refusal: Option<QueryError>,
    charged: bool,
    outcome: &'static str,
    started: Instant,
}

impl<'a> QueryContext<'a> {
    pub fn new(
        service: &'a LookupService,
        listener: &'a ListenerSettings,
        caller: Caller,
        refusal: Option<QueryError>,
    ) -> Self {
        Self {
            service,
            listener,
            caller,
            interface: "web",
            home: None,
            refusal,
            charged: false,
            outcome: "ok",
            started: Instant::now(),
        }
    }

    pub fn settings(&self) -> &'a LookupSettings {
        &self.service.settings
    }

    pub fn refuse(&mut self, fault: QueryError) {
        self.refusal.get_or_insert(fault);
    }

    /// For a request that another site's script has made. It comes from a trusted address, but the
    /// answer goes to that site.
    pub fn treat_as_public(&mut self) {
        self.caller.tier = Tier::Public;
    }

    /// For an answer in HTML over HTTP.
    pub fn use_web_tier(&mut self) {
        if self.caller.tier == Tier::Public {
            self.caller.tier = Tier::Web;
        }
    }

    /// A domain that is free or reserved is no fault: its record has no domain.
    pub async fn ask(
        &mut self,
        query: Result<Query, QueryError>,
        projection: Projection,
    ) -> Result<RedactedRecord, QueryError> {
        let visible = self.answer(query, projection).await;
        self.outcome = match &visible {
            Ok(visible) if visible.is_of_no_domain => "not_found",
            Ok(_) => "ok",
            Err(fault) => fault.details().1,
        };
        visible
    }

    async fn answer(
        &mut self,
        query: Result<Query, QueryError>,
        mut projection: Projection,
    ) -> Result<RedactedRecord, QueryError> {
        self.refusal.map_or(Ok(()), Err)?;
        let LookupService { settings, quotas, router, .. } = self.service;
        // A query that can mean several things is looked up in turn, and counts once.
        if self.listener.rate_limit && !self.charged {
            quotas.charge(
                &settings.limits,
                self.caller,
                projection == Projection::STATUS,
                Timestamp::now(),
            )?;
            self.charged = true;
        }
        let (query, policy) =
            (query?, DisclosurePolicy::new(self.caller.tier, &settings.web_fields));
        policy.admit(&query)?;
        projection.contacts &= policy.shows_contacts();
        Ok(policy.disclose(&query, router.find(&query, projection, self.home.as_ref()).await?))
    }

    pub fn end(self, query: &str) {
        let Self { service, caller, interface, outcome, .. } = self;
        let (tier, time) = (caller.tier.word(), self.started.elapsed());
        service.stats.count([interface, tier, outcome], time);
        if service.settings.access_log {
            let certificate = match caller.account {
                Account::Client(at) => Some(service.settings.client[at].name.as_str()),
                Account::Network(_) => None,
            };
            let (query, microseconds) =
                (&query[..query.floor_char_boundary(300)], time.as_micros() as u64);
            tracing::info!(client = %caller.address, certificate, tier, interface, query, outcome, microseconds, "query");
        }
    }
}
