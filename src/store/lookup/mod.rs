//! Finding one object and what it leads to, in one statement and so in one committed state.

mod pool;
mod privacy;
mod rows;
pub(super) mod statement;

use std::net::IpAddr;

pub use pool::{Finder, Trouble};

use crate::model::{Contact, Domain, DomainName, Host, Registrar, ReservedName};

/// The most objects that one search gives.
pub const MOST: usize = 100;

#[derive(Clone)]
pub enum Query {
    /// Finds a reserved name too.
    Domain(DomainName),
    Host(DomainName),
    /// The hosts with this address.
    Address(IpAddr),
    Contact(String),
    /// By handle, IANA id or name.
    Registrar(String),
    /// The registrars whose names begin so.
    RegistrarsBeginning(String),
}

/// How much an answer needs. Each relation left out saves the database an index scan.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Wants {
    /// More than decides a domain's status: its DNSSEC data and glue, and registrars.
    pub record: bool,
    /// A domain's host objects.
    pub hosts: bool,
    /// In which roles a domain has contacts.
    pub roles: bool,
    pub contacts: bool,
    /// Those of the [`EXTRAS`] that it shows.
    pub extras: &'static [&'static str],
}

/// The relations that only some dialects show.
const EXTRAS: [&str; 4] =
    ["registrar_detail", "linked_name", "contact_language", "registrar_language"];

impl Wants {
    pub const STATUS: Self =
        Self { record: false, hosts: false, roles: false, contacts: false, extras: &[] };
    pub const USUAL: Self = Self {
        record: true,
        hosts: true,
        contacts: true,
        extras: &["registrar_detail"],
        ..Self::STATUS
    };
    pub const ALL: Self = Self { roles: true, extras: &EXTRAS, ..Self::USUAL };
}

#[derive(Default)]
pub struct Found {
    pub domain: Option<Domain>,
    pub reserved: Option<ReservedName>,
    pub hosts: Vec<Host>,
    pub contacts: Vec<Contact>,
    pub registrars: Vec<Registrar>,
    /// Whether a search has more results than [`MOST`].
    pub truncated: bool,
}

impl Found {
    /// The statement finds more than was asked for, where an index or SQL's idea of case falls short.
    fn narrow(&mut self, query: &Query) {
        match query {
            Query::Domain(_) | Query::Host(_) => {}
            Query::Address(ip) => {
                self.hosts.retain(|host| host.addresses.iter().any(|own| own.address.ip == *ip));
                self.truncated = self.hosts.len() > MOST;
                self.hosts.truncate(MOST);
                let histories = self.hosts.iter().map(|host| &host.history);
                let used: Vec<_> = histories
                    .flat_map(|h| [&h.registrar, &h.created_by, &h.updated_by])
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
                let (number, folded) = (text.parse::<u32>().ok(), fold(text));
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

    pub fn has(&self, query: &Query) -> bool {
        match query {
            Query::Domain(_) => self.domain.is_some(),
            Query::Host(_) | Query::Address(_) => !self.hosts.is_empty(),
            Query::Contact(_) => !self.contacts.is_empty(),
            Query::Registrar(_) | Query::RegistrarsBeginning(_) => !self.registrars.is_empty(),
        }
    }
}

/// Whois clients drop a final dot, as of `Inc.`, and change the case.
fn fold(text: &str) -> String {
    text.trim().trim_end_matches('.').to_lowercase()
}
