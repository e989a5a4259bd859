//! The registry as every format, database and dialect sees it. No I/O.
//!
//! Each object is declared once, and that declaration is the schema contract: its relations,
//! their columns, and how rows become the object and back.

#[macro_use]
mod declare;

mod canonical;
pub mod cell;
mod change;
mod common;
mod contact;
pub mod country;
mod dataset;
mod domain;
mod host;
mod kind;
pub mod limits;
mod name;
mod objects;
pub mod phone;
mod references;
mod registrar;
mod relation;
mod time;
mod trim;
mod zone;

use std::sync::LazyLock;

pub use canonical::{Canonical, PostalForm, Report};
pub use change::{Change, Coverage, SetHeader, SetType, Target, Totals};
pub use common::{
    Address, ContactLink, ContactPoints, Conversion, Form, FormLanguage, FurtherReason,
    PrivacyFlag, Provenance, Role, Status, StatusEntry, Transfer, TransferStatus, in_role,
};
pub use contact::{Contact, ContactDetail, Disclosed, Disclosure, Postal};
pub use dataset::{Dataset, Rows};
pub use domain::{
    DelegationSigner, DnsKey, Domain, DomainDetail, DomainKind, Glue, Grace, GraceEntry, NameServer,
};
pub use host::{Host, HostAddress, IpAddress, Namesake};
pub use kind::ObjectKind;
pub use name::{DomainName, Handle};
pub use objects::{Objects, RowGroups, assemble, own_row};
pub use references::{Reference, references};
pub use registrar::{Registrar, RegistrarDetail, RegistrarPostal};
pub use relation::{Column, Object, Origin, Presence, Relation, Type, Value};
pub use time::Timestamp;
pub use trim::trim;
pub use zone::{
    EppParameter, IdnTable, LinkedName, NameState, Parameter, Policy, ReservedName, Zone, ZoneLink,
};

/// Short texts, which are most of them, live inline and cost no allocation.
pub type Text = compact_str::CompactString;

/// The relations of each kind of object, its own first.
pub fn relations_by_object() -> [&'static [Relation]; 7] {
    [
        Domain::relations(),
        Host::relations(),
        Contact::relations(),
        Registrar::relations(),
        ReservedName::relations(),
        IdnTable::relations(),
        Zone::relations(),
    ]
}

impl ObjectKind {
    /// The relations in which such an object has rows, its own first.
    pub fn relations(self) -> &'static [Relation] {
        match self {
            Self::Registrar => Registrar::relations(),
            Self::IdnTable => IdnTable::relations(),
            Self::Contact => Contact::relations(),
            Self::Host => Host::relations(),
            Self::Domain => Domain::relations(),
            Self::ReservedName => ReservedName::relations(),
        }
    }
}

/// The own relation of the objects that have rows in `relation`.
pub fn kind_of(relation: &str) -> Option<&'static Relation> {
    relations_by_object()
        .into_iter()
        .find(|all| all.iter().any(|one| one.name == relation))?
        .first()
}

pub fn relation(name: &str) -> Option<&'static Relation> {
    relations().iter().copied().find(|relation| relation.name == name)
}

/// The relations that say which TLDs an object belongs to, each with its kind of object. A deposit
/// says that by having the object.
pub fn zone_lists() -> impl Iterator<Item = (ObjectKind, &'static Relation)> {
    let list = |kind: ObjectKind| {
        let list = kind.relations().iter().find(|relation| relation.holds_zones())?;
        Some((kind, list))
    };
    ObjectKind::ALL.into_iter().filter_map(list)
}

/// Every relation of the schema contract.
pub fn relations() -> &'static [&'static Relation] {
    static ALL: LazyLock<Vec<&Relation>> =
        LazyLock::new(|| relations_by_object().into_iter().flatten().collect());
    &ALL
}
