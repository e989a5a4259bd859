//! What a look-up found.

use crate::model::{
    Contact, Domain, DomainName, Host, NameState, ObjectKind, Registrar, ReservedName,
};
use crate::store::query::{MOST, Query, fold};

/// The objects of one look-up, before any disclosure policy.
#[derive(Default)]
pub struct LookupResult {
    pub domain: Option<Domain>,
    pub reserved: Option<ReservedName>,
    /// The other names of the domain's IDN set, each with its state if it is a reserved one.
    pub variants: Vec<(DomainName, Option<NameState>)>,
    pub hosts: Vec<Host>,
    pub contacts: Vec<Contact>,
    pub registrars: Vec<Registrar>,
    /// Whether a search has more results than [`MOST`].
    pub truncated: bool,
}

impl LookupResult {
    /// The statement finds more than was asked for, where an index or SQL's idea of case falls short.
    pub(super) fn narrow(&mut self, query: &Query) {
        match query {
            Query::Domain(_) | Query::Host(_) | Query::EveryRegistrar => {}
            Query::RegistrarByHandle(handle) => {
                self.registrars.retain(|registrar| *registrar.handle == **handle);
            }
            Query::ContactByRoid(roid) => {
                self.contacts.sort_by_key(|contact| contact.roid.as_deref() != Some(roid));
                self.contacts.truncate(1);
            }
            Query::Address(ip) => {
                self.hosts.retain(|host| host.addresses.iter().any(|own| own.address.ip == *ip));
                self.truncated = self.hosts.len() > MOST;
                self.hosts.truncate(MOST);
                let provenances = self.hosts.iter().map(|host| &host.provenance);
                let used: Vec<_> = provenances
                    .flat_map(|own| [&own.registrar, &own.created_by, &own.updated_by])
                    .flatten()
                    .collect();
                self.registrars.retain(|registrar| used.contains(&&registrar.handle));
            }
            Query::Contact(handle) => {
                self.contacts.sort_by_key(|contact| *contact.handle != **handle);
                self.contacts.truncate(1);
            }
            Query::RegistrarsBeginning(start) => {
                let start = start.to_lowercase();
                self.registrars.retain(|registrar| {
                    registrar
                        .name
                        .as_ref()
                        .is_some_and(|name| name.to_lowercase().starts_with(&start))
                });
                self.truncated = self.registrars.len() > MOST;
                self.registrars.truncate(MOST);
            }
            Query::Registrar(text) => {
                let number = text.parse::<u32>().ok();
                let folded = fold(text);
                let rank = |registrar: &Registrar| {
                    let ways = [
                        number.is_some() && registrar.iana_id == number,
                        *registrar.handle == **text,
                        fold(&registrar.handle) == folded,
                        registrar.name.as_deref().is_some_and(|name| fold(name) == folded),
                    ];
                    ways.iter().position(|matches| *matches)
                };
                let best = self.registrars.iter().filter_map(rank).min();
                self.registrars.retain(|registrar| best.is_some() && rank(registrar) == best);
            }
        }
    }

    /// Whether it has an object of the kind that was asked for.
    pub fn has(&self, query: &Query) -> bool {
        match query.kind() {
            ObjectKind::Domain => self.domain.is_some(),
            ObjectKind::Host => !self.hosts.is_empty(),
            ObjectKind::Contact => !self.contacts.is_empty(),
            ObjectKind::Registrar => !self.registrars.is_empty(),
            ObjectKind::ReservedName => self.reserved.is_some(),
            ObjectKind::IdnTable => false,
        }
    }
}
