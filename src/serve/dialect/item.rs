//! Objects by their kind, as the paths of several interfaces name them.

use super::parse;
use super::web::NO_SUCH_PATH;
use crate::model::{Domain, Host, ObjectKind, Registrar};
use crate::serve::disclosure::{ContactCard, RedactedRecord};
use crate::serve::error::QueryError;
use crate::store::lookup::Query;

/// One object of a record.
#[derive(Clone, Copy)]
pub enum Item<'a> {
    Domain(&'a Domain),
    Host(&'a Host),
    Contact(&'a ContactCard),
    Registrar(&'a Registrar),
}

/// Whether a domain is shown with its contacts.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Whole,
    Registration,
}

/// The kind that a step of a path names, in any letter case, if objects of it can be asked for.
pub fn kind(step: &str) -> Option<ObjectKind> {
    let served = [ObjectKind::Domain, ObjectKind::Host, ObjectKind::Contact, ObjectKind::Registrar];
    served.into_iter().find(|kind| kind.noun().eq_ignore_ascii_case(step))
}

/// The query for an object of a `kind`.
pub fn query(kind: ObjectKind, key: &str) -> Result<Query, QueryError> {
    match kind {
        ObjectKind::Domain => parse::name(key).map(Query::Domain),
        ObjectKind::Host => parse::host(key),
        ObjectKind::Contact => parse::handle_or_name(key).map(Query::Contact),
        ObjectKind::Registrar => parse::registrar(key),
        ObjectKind::IdnTable | ObjectKind::ReservedName => Err(NO_SUCH_PATH),
    }
}

/// The objects that a look-up of a `kind` was for.
pub fn roots(visible: &RedactedRecord, kind: ObjectKind) -> Vec<Item<'_>> {
    match kind {
        ObjectKind::Domain => visible.domain.iter().map(Item::Domain).collect(),
        ObjectKind::Host => visible.hosts.iter().map(Item::Host).collect(),
        ObjectKind::Contact => visible.cards.iter().map(Item::Contact).collect(),
        ObjectKind::Registrar => visible.registrars.iter().map(Item::Registrar).collect(),
        ObjectKind::IdnTable | ObjectKind::ReservedName => Vec::new(),
    }
}
