//! Where an answer's data comes from, and what that source does not carry.

use std::sync::Arc;

use crate::format::registry;
use crate::model::{Coverage, Domain, DomainName, Status, StatusEntry, Text, Timestamp};
use crate::store::lookup::{DatabaseFacts, LastLoad, LookupResult};

/// The database behind an answer. The default is a registry's own, which lacks nothing.
#[derive(Clone, Default)]
pub struct Origin {
    pub facts: Arc<DatabaseFacts>,
    /// With several databases, a TLD that leads back to this one: their handles may clash.
    pub home: Option<DomainName>,
    /// With several databases, the TLDs that the configuration gives this one.
    pub configured: Arc<[DomainName]>,
    /// Some of the answer's hosts are of other databases.
    pub is_merged: bool,
    /// The instant that a copy shows.
    pub copied_at: Option<Timestamp>,
    /// It has one status for a domain, and neither DNSSEC data nor the holders' choices.
    pub is_summary: bool,
    pub lacks_reserved_names: bool,
}

/// What the format of a load carries.
pub fn coverage(load: &LastLoad) -> &'static Coverage {
    registry::named(&load.format)
        .map_or(&Coverage::EVERYTHING, |format| &format.properties().coverage)
}

impl Origin {
    /// Takes in that the data is a copy, as old and as poor as this load.
    pub fn add_load(&mut self, load: &LastLoad) {
        self.copied_at = Some(self.copied_at.map_or(load.as_of, |time| time.min(load.as_of)));
        self.is_summary |= coverage(load).is_summary;
        self.lacks_reserved_names |= load.is_thin || !coverage(load).has_reserved_names;
    }

    pub fn has_zone(&self, tld: &DomainName) -> bool {
        self.facts.zones.contains_key(tld) || self.configured.contains(tld)
    }

    /// Gives a domain the statuses that every dialect shows, and says whether it has a lock of an
    /// unknown kind. A summary's lock is stored as a prohibition of updates, and may be any other.
    pub fn settle_statuses(&self, domain: &mut Domain) -> bool {
        domain.statuses.extend(domain.implied_status().map(StatusEntry::from));
        let before = domain.statuses.len();
        if self.is_summary {
            let locks = [Status::ClientUpdateProhibited, Status::ServerUpdateProhibited];
            domain.statuses.retain(|entry| !locks.contains(&entry.status));
        }
        domain.statuses.len() < before
    }

    /// The same for a host or a contact. A summary does not say whether those have a status.
    pub fn imply_ok(&self, statuses: &mut Vec<StatusEntry>, unknown: &[Text]) {
        if !self.is_summary {
            StatusEntry::imply_ok(statuses, unknown);
        }
    }
}

/// What was found, and where.
pub struct RoutedResult {
    pub found: LookupResult,
    pub origin: Origin,
}

impl RoutedResult {
    /// Adds another database's hosts at the same address.
    pub fn merge(&mut self, mut more: LookupResult) {
        more.hosts.retain(|host| self.found.hosts.iter().all(|known| known.name != host.name));
        // Their registrars' handles mean nothing beside ours.
        for host in &mut more.hosts {
            host.provenance = Default::default();
        }
        self.found.hosts.append(&mut more.hosts);
        self.found.truncated |= more.truncated;
        self.origin.is_merged = true;
    }
}
