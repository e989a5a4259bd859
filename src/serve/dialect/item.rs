//! Objects by their kind, as the paths of several interfaces name them.

use super::parse;
use super::web::NO_SUCH_PATH;
use crate::model::{Domain, Host, Registrar};
use crate::serve::disclosure::{Card, Shown};
use crate::serve::fault::Fault;
use crate::store::lookup::Query;

/// One object of a record.
#[derive(Clone, Copy)]
pub enum Item<'a> {
    Domain(&'a Domain),
    Host(&'a Host),
    Contact(&'a Card),
    Registrar(&'a Registrar),
}

/// The query for an object of a `kind`.
pub fn query(kind: &str, key: &str) -> Result<Query, Fault> {
    match kind.to_ascii_lowercase().as_str() {
        "domain" => parse::name(key).map(Query::Domain),
        "host" => parse::host(key),
        "contact" => parse::handle_or_name(key).map(Query::Contact),
        "registrar" => parse::handle_or_name(key).map(Query::Registrar),
        _ => Err(NO_SUCH_PATH),
    }
}

/// The objects that a look-up of a `kind` was for.
pub fn roots<'a>(shown: &'a Shown, kind: &str) -> Vec<Item<'a>> {
    match kind {
        "domain" => shown.domain.iter().map(Item::Domain).collect(),
        "host" => shown.hosts.iter().map(Item::Host).collect(),
        "contact" => shown.cards.iter().map(Item::Contact).collect(),
        _ => shown.registrars.iter().map(Item::Registrar).collect(),
    }
}
