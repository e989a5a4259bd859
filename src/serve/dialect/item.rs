//! Objects by their kind, as the paths of several interfaces name them.

use super::parse;
use super::web::NO_SUCH_PATH;
use crate::model::{Domain, Host, Registrar};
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

/// The query for an object of a `kind`.
pub fn query(kind: &str, key: &str) -> Result<Query, QueryError> {
    match kind.to_ascii_lowercase().as_str() {
        "domain" => parse::name(key).map(Query::Domain),
        "host" => parse::host(key),
        "contact" => parse::handle_or_name(key).map(Query::Contact),
        "registrar" => parse::registrar(key),
        _ => Err(NO_SUCH_PATH),
    }
}

/// The objects that a look-up of a `kind` was for.
pub fn roots<'a>(visible: &'a RedactedRecord, kind: &str) -> Vec<Item<'a>> {
    match kind {
        "domain" => visible.domain.iter().map(Item::Domain).collect(),
        "host" => visible.hosts.iter().map(Item::Host).collect(),
        "contact" => visible.cards.iter().map(Item::Contact).collect(),
        _ => visible.registrars.iter().map(Item::Registrar).collect(),
    }
}
