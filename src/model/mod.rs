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
mod marks;
mod name;
mod objects;
pub mod phone;
mod references;
mod registrar;
mod relation;
mod time;
mod tlds;
mod trim;
mod zone;

use std::sync::LazyLock;

pub use canonical::{Canonical, OnRepair, PostalForm};
pub use change::{
    AGREED_TOTAL, BY_IANA_ID, Change, Coverage, LeftOut, POLICY_TOTAL, SUBSTITUTE_TOTAL, SetHeader,
    SetIdentity, SetType, Target, Totals,
};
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
pub use marks::{ColumnMark, RelationMark};
pub use name::{DomainName, Handle};
pub use objects::{Objects, RowGroups, assemble, own_row};
pub use references::{Reference, references};
pub use registrar::{Registrar, RegistrarDetail, RegistrarPostal};
pub use relation::{Column, Object, Origin, Presence, Relation, Type, Value};
pub use time::Timestamp;
pub use tlds::{TLD_PLACEHOLDER, TldChoice, TldOptions, TldTemplate};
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

    /// The relation that has one row for each such object.
    pub fn own(self) -> &'static Relation {
        &self.relations()[0]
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

#[cfg(test)]
mod tests {
    use super::*;

    fn columns_marked(mark: ColumnMark) -> String {
        let mut names = Vec::new();
        for relation in relations().iter().filter(|relation| !relation.is(RelationMark::Transient))
        {
            let marked = relation.columns.iter().filter(|column| column.is(mark));
            names.extend(marked.map(|column| format!("{}.{}", relation.name, column.name)));
        }
        names.join(" ")
    }

    #[test]
    fn a_mark_on_part_of_a_record_holds_only_where_it_is_declared() {
        assert_eq!(
            columns_marked(ColumnMark::Essential),
            "domain.registrant domain.expires_at domain.registrar domain.created_at \
             host.roid host.registrar contact.registrar contact.roid contact.email \
             contact_postal.name registrar.name registrar.iana_id"
        );
    }

    #[test]
    fn a_mark_within_a_record_holds_wherever_the_record_is_used() {
        assert_eq!(
            columns_marked(ColumnMark::ChangeTime),
            "domain.created_at domain.updated_at domain.transferred_at \
             host.created_at host.updated_at host.transferred_at \
             contact.created_at contact.updated_at contact.transferred_at \
             registrar.created_at registrar.updated_at reserved_name.created_at"
        );
    }

    #[test]
    fn every_request_for_privacy_is_marked() {
        assert_eq!(
            columns_marked(ColumnMark::Privacy),
            "domain_detail.opt_out contact_disclosure.field contact_disclosure.disclose \
             contact_detail.privacy"
        );
    }
}
