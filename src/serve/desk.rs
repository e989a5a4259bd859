//! The one way from a query to a record: limits, look-up, disclosure, and the account of it.

use std::time::Instant;

use anyhow::Result;

use super::access::{Account, Caller, Tier};
use super::directory::{Directory, Holding};
use super::disclosure::{Policy, Shown};
use super::fault::Fault;
use super::quota::Quotas;
use super::stats::Stats;
use super::{Listener, Lookup};
use crate::model::{DomainName, Timestamp};
use crate::store::lookup::{Query, Wants};
use crate::support::text;

/// What all listeners share.
pub struct Desk {
    pub settings: Lookup,
    /// Ours, and then the operator's.
    pub stylesheet: String,
    pub stats: Stats,
    directory: Directory,
    quotas: Quotas,
}

impl Desk {
    pub fn new(settings: &Lookup, holdings: &[Holding]) -> Result<Self> {
        let own = settings.stylesheet.as_deref().map(text::read).transpose()?;
        Ok(Self {
            settings: settings.clone(),
            stylesheet: include_str!("style.css").to_owned() + &own.unwrap_or_default(),
            stats: Stats::default(),
            directory: Directory::new(
                holdings,
                &settings.zones,
                settings.connections.get().into(),
                settings.normal_names,
            ),
            quotas: Quotas::default(),
        })
    }

    /// The managed zones that are known so far.
    pub fn zones(&self) -> Vec<DomainName> {
        self.directory.zones()
    }

    /// The managed zones, if every database answers.
    pub async fn probe(&self) -> Result<Vec<DomainName>, Fault> {
        self.directory.probe().await.map(|()| self.directory.zones())
    }
}

/// One query, from its arrival to its line in the log.
pub struct Visit<'a> {
    pub desk: &'a Desk,
    pub listener: &'a Listener,
    pub caller: Caller,
    /// What the log and the metrics call the interface.
    pub interface: &'static str,
    /// Limits a search to the database of this TLD.
    pub home: Option<DomainName>,
    /// Set by the listener where the query must be refused, whatever it is.
    refusal: Option<Fault>,
    charged: bool,
    outcome: &'static str,
    started: Instant,
}

impl<'a> Visit<'a> {
    pub fn new(
        desk: &'a Desk,
        listener: &'a Listener,
        caller: Caller,
        refusal: Option<Fault>,
    ) -> Self {
        Self {
            desk,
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

    pub fn settings(&self) -> &'a Lookup {
        &self.desk.settings
    }

    pub fn refuse(&mut self, fault: Fault) {
        self.refusal.get_or_insert(fault);
    }

    /// For a request that another site's script has made. It comes from a trusted address, but the
    /// answer goes to that site.
    pub fn distrust(&mut self) {
        self.caller.tier = Tier::Public;
    }

    /// For an answer in HTML over HTTP.
    pub fn reads_html(&mut self) {
        if self.caller.tier == Tier::Public {
            self.caller.tier = Tier::Web;
        }
    }

    /// A domain that is free or reserved is no fault: its record has no domain.
    pub async fn ask(&mut self, query: Result<Query, Fault>, wants: Wants) -> Result<Shown, Fault> {
        let shown = self.answer(query, wants).await;
        self.outcome = match &shown {
            Ok(shown) if shown.is_of_no_domain => "not_found",
            Ok(_) => "ok",
            Err(fault) => fault.facts().1,
        };
        shown
    }

    async fn answer(
        &mut self,
        query: Result<Query, Fault>,
        mut wants: Wants,
    ) -> Result<Shown, Fault> {
        self.refusal.map_or(Ok(()), Err)?;
        let Desk { settings, quotas, directory, .. } = self.desk;
        // A query that can mean several things is looked up in turn, and counts once.
        if self.listener.rate_limit && !self.charged {
            quotas.charge(
                &settings.limits,
                self.caller,
                wants == Wants::STATUS,
                Timestamp::now(),
            )?;
            self.charged = true;
        }
        let (query, policy) = (query?, Policy::new(self.caller.tier, &settings.web_fields));
        policy.admit(&query)?;
        wants.contacts &= policy.shows_contacts();
        Ok(policy.disclose(&query, directory.find(&query, wants, self.home.as_ref()).await?))
    }

    pub fn end(self, query: &str) {
        let Self { desk, caller, interface, outcome, .. } = self;
        let (tier, time) = (caller.tier.word(), self.started.elapsed());
        desk.stats.count([interface, tier, outcome], time);
        if desk.settings.access_log {
            let certificate = match caller.account {
                Account::Client(at) => Some(desk.settings.client[at].name.as_str()),
                Account::Network(_) => None,
            };
            let (query, microseconds) =
                (&query[..query.floor_char_boundary(300)], time.as_micros() as u64);
            tracing::info!(client = %caller.address, certificate, tier, interface, query, outcome, microseconds, "query");
        }
    }
}
