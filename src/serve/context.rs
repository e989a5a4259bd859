//! The one way from a query to a record: limits, look-up, disclosure, and the account of it.

use std::time::{Duration, Instant};

use super::access::{Caller, Tier};
use super::disclosure::{DisclosurePolicy, RedactedRecord};
use super::error::{NO_CONTACT, QueryError};
use super::monthly::QueryCounts;
use super::paging::{Page, PageRequest};
use super::quota::Meter;
use super::service::LookupService;
use super::settings::{ListenerSettings, LookupSettings, Protocol};
use crate::model::{DomainName, ObjectKind, Timestamp};
use crate::store::lookup::{LookupError, NamePattern, Projection, Query, Search};

/// For all the statements of one page of a search.
const SEARCH_LIMIT: Duration = Duration::from_secs(8);

/// One query, from its arrival to its line in the log.
pub struct QueryContext<'a> {
    pub service: &'a LookupService,
    pub listener: &'a ListenerSettings,
    pub caller: Caller,
    /// What the log and the metrics call the interface.
    pub interface: &'static str,
    /// Limits a search to the database of this TLD.
    pub home: Option<DomainName>,
    /// The instant that the last answer shows, if that came from a copy.
    pub copied_at: Option<Timestamp>,
    /// Whether it counts as a query in the monthly figures, as a request for a stylesheet does not.
    pub is_query: bool,
    /// The name that tells which TLD it counts for.
    subject: Option<DomainName>,
    is_page: bool,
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
            copied_at: None,
            is_query: false,
            subject: None,
            is_page: false,
            refusal,
            charged: false,
            outcome: "ok",
            started: Instant::now(),
        }
    }

    pub fn settings(&self) -> &'a LookupSettings {
        &self.service.settings
    }

    /// Makes the request fail with this fault, in place of any look-up.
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
        self.is_page = true;
        if self.caller.tier == Tier::Public {
            self.caller.tier = Tier::Web;
        }
    }

    /// Searches list the zone.
    pub fn may_search(&self) -> bool {
        self.caller.tier.is_registered() || self.settings().public_searches
    }

    /// The sentence by which an answer from a copy says so.
    pub fn copy_notice(&self) -> Option<String> {
        self.copied_at.map(|time| format!("This is a copy of the registry as it was at {time}."))
    }

    fn policy(&self) -> DisclosurePolicy<'a> {
        let settings = self.settings();
        DisclosurePolicy {
            tier: self.caller.tier,
            registrar: settings
                .entry_of(self.caller)
                .map(|entry| (&*entry.handle, entry.tld.as_ref())),
            public_fields: &settings.public_fields,
            web_fields: if self.is_page { &settings.web_fields } else { &[] },
            legal_person_fields: &settings.legal_person_fields,
            publish_consented: settings.publish_consented,
        }
    }

    /// A query that can mean several things is looked up in turn, and counts once.
    fn admit(&mut self, meter: Meter) -> Result<(), QueryError> {
        self.is_query = true;
        if let Some(refusal) = self.refusal {
            return Err(refusal);
        }
        if self.listener.rate_limit && !self.charged {
            let own = self.settings().entry_of(self.caller).map(|entry| &entry.limits);
            let limits = self.settings().limits.of(self.caller.tier, own, meter);
            self.service.usage.quotas.charge(limits, self.caller, meter, Timestamp::now())?;
            self.charged = true;
        }
        Ok(())
    }

    /// A domain that is free or reserved is no fault: its record has no domain.
    pub async fn ask(
        &mut self,
        query: Result<Query, QueryError>,
        projection: Projection,
    ) -> Result<RedactedRecord, QueryError> {
        if let Ok(Query::Domain(name) | Query::Host(name)) = &query {
            self.subject = Some(name.clone());
        }
        let visible = self.answer(query, projection).await;
        (self.outcome, self.copied_at) = match &visible {
            Ok(visible) => {
                (if visible.is_of_no_domain { "not_found" } else { "ok" }, visible.origin.copied_at)
            }
            Err(QueryError::NotFound(_)) => ("not_found", self.service.router.oldest_copy()),
            Err(fault) => (fault.details().1, None),
        };
        visible
    }

    async fn answer(
        &mut self,
        query: Result<Query, QueryError>,
        mut projection: Projection,
    ) -> Result<RedactedRecord, QueryError> {
        self.admit(if projection == Projection::STATUS {
            Meter::Availability
        } else {
            Meter::Records
        })?;
        let query = query?;
        let policy = self.policy();
        policy.admit(&query)?;
        projection.contacts &= policy.shows_contacts();
        let found = self.service.router.find(&query, projection, self.home.as_ref()).await?;
        let visible = policy.disclose(&query, found);
        // A contact that is not the caller's to see is like one that does not exist.
        match query.kind() {
            ObjectKind::Contact if visible.cards.is_empty() => {
                Err(QueryError::NotFound(NO_CONTACT))
            }
            _ => Ok(visible),
        }
    }

    /// Each result is disclosed as if it had been asked for by its name.
    pub async fn search(
        &mut self,
        request: Result<PageRequest, QueryError>,
        mut projection: Projection,
    ) -> Result<Page<RedactedRecord>, QueryError> {
        if let Ok(PageRequest {
            search: Search::Domains(pattern) | Search::Hosts(pattern), ..
        }) = &request
        {
            self.subject = match pattern {
                NamePattern::Exact(name) => Some(name.clone()),
                NamePattern::Partial { end, .. } => DomainName::parse_zone(end),
            };
        }
        let policy = self.policy();
        projection.contacts &= policy.shows_contacts();
        let found = async {
            self.admit(Meter::Records)?;
            let request = request?;
            self.may_search().then_some(()).ok_or(QueryError::SearchForbidden)?;
            let search = tokio::time::timeout(
                SEARCH_LIMIT,
                self.service.router.search(&request, projection),
            );
            search.await.unwrap_or(Err(QueryError::Database(LookupError::Slow)))
        };
        let Page { results, number, next, total, has_gaps } =
            found.await.inspect_err(|fault| self.outcome = fault.details().1)?;
        self.copied_at = self.service.router.oldest_copy();
        let results = results.into_iter().map(|(query, found)| policy.disclose(&query, found));
        Ok(Page { results: results.collect(), number, next, total, has_gaps })
    }

    /// `http` is the method of a request, and the status of its answer.
    pub fn end(self, query: &str, http: Option<(&str, u16)>) {
        let Self { service, caller, interface, outcome, .. } = self;
        let tier = caller.tier.word();
        let elapsed = self.started.elapsed();
        let now = Timestamp::now();
        service.usage.stats.count([interface, tier, outcome], elapsed);
        if self.is_query {
            let one = match (self.listener.protocol, interface) {
                (Protocol::Whois, _) => QueryCounts { whois: 1, ..QueryCounts::default() },
                (_, "rdap") => QueryCounts { rdap: 1, ..QueryCounts::default() },
                _ => QueryCounts { web: 1, ..QueryCounts::default() },
            };
            let mut names = self.subject.iter().chain(&self.home);
            service.usage.monthly.count(
                now,
                names.find_map(|name| service.router.tld_of(name)),
                one,
            );
        }
        if service.settings.access_log {
            let certificate = match (caller.tier, caller.entry) {
                (Tier::Special(_), Some(at)) => Some(service.settings.client[at].name.as_str()),
                _ => None,
            };
            let registrar = service.settings.entry_of(caller).map(|entry| entry.handle.as_str());
            let query = &query[..query.floor_char_boundary(300)];
            let microseconds = elapsed.as_micros() as u64;
            let (method, status) =
                http.map(|(it, status)| (&it[..it.floor_char_boundary(20)], status)).unzip();
            tracing::info!(
                client = %caller.address, certificate, tier, interface, query, outcome, microseconds,
                time = %now, method, status, registrar, "query"
            );
        }
    }
}
