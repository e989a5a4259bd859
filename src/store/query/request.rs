//! What a look-up asks for, and how much of it.

use std::net::IpAddr;

use crate::model::{DomainName, ObjectKind};

/// The most objects that one search gives.
pub const MOST: usize = 100;

/// What a look-up is for.
#[derive(Clone)]
pub enum Query {
    /// Finds a reserved name too.
    Domain(DomainName),
    Host(DomainName),
    /// The hosts with this address.
    Address(IpAddr),
    Contact(String),
    ContactByRoid(String),
    /// By handle, IANA id or name.
    Registrar(String),
    /// The registrars whose names begin so.
    RegistrarsBeginning(String),
    /// By its exact handle, which may be another's IANA id.
    RegistrarByHandle(String),
    EveryRegistrar,
}

impl Query {
    /// The kind of object that is asked for.
    pub fn kind(&self) -> ObjectKind {
        match self {
            Self::Domain(_) => ObjectKind::Domain,
            Self::Host(_) | Self::Address(_) => ObjectKind::Host,
            Self::Contact(_) | Self::ContactByRoid(_) => ObjectKind::Contact,
            Self::Registrar(_)
            | Self::RegistrarsBeginning(_)
            | Self::RegistrarByHandle(_)
            | Self::EveryRegistrar => ObjectKind::Registrar,
        }
    }
}

/// How much an answer needs. Each relation left out saves the database an index scan.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Projection {
    /// More than decides a domain's status: its DNSSEC data and glue, and registrars.
    pub record: bool,
    /// The registrars that created and last changed it, besides its sponsor.
    pub history: bool,
    /// A domain's host objects.
    pub hosts: bool,
    /// In which roles a domain has contacts.
    pub roles: bool,
    pub contacts: bool,
    /// A domain's IDN variants.
    pub variants: bool,
    /// Those of the [`EXTRAS`] that it shows.
    pub extras: &'static [&'static str],
}

/// The relations that only some dialects show.
pub(super) const EXTRAS: [&str; 4] =
    ["registrar_detail", "linked_name", "contact_language", "registrar_language"];

impl Projection {
    pub const STATUS: Self = Self {
        record: false,
        history: false,
        hosts: false,
        roles: false,
        contacts: false,
        variants: false,
        extras: &[],
    };
    pub const USUAL: Self = Self {
        record: true,
        history: true,
        hosts: true,
        contacts: true,
        extras: &["registrar_detail"],
        ..Self::STATUS
    };
    pub const ALL: Self = Self { roles: true, extras: &EXTRAS, ..Self::USUAL };
}

/// Whois clients drop a final dot, as of `Inc.`, and change the case.
pub fn fold(text: &str) -> String {
    text.trim().trim_end_matches('.').to_lowercase()
}
