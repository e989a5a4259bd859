//! The parts of a query that several dialects take.

use crate::model::DomainName;
use crate::serve::error::QueryError;
use crate::store::lookup::Query;
use crate::support::text::is_unprintable;

pub fn name(text: &str) -> Result<DomainName, QueryError> {
    DomainName::parse(text).ok_or(QueryError::Invalid("That is not a valid domain name."))
}

/// By name or by address.
pub fn host(text: &str) -> Result<Query, QueryError> {
    text.parse().map(Query::Address).or_else(|_| name(text).map(Query::Host))
}

/// A handle or a registrar's name, without the quotes that it may have.
pub fn handle_or_name(text: &str) -> Result<String, QueryError> {
    let text = text.trim();
    let text =
        text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text).trim();
    if text.is_empty()
        || text.len() > 512
        || text.contains(is_unprintable)
        || text.contains('\u{fffd}')
    {
        Err(QueryError::Invalid("That is not a valid name or identifier."))
    } else {
        Ok(text.to_owned())
    }
}

/// Before a handle, these say what it is of, where it would lead to something else.
pub const REGISTRAR_PREFIX: &str = "registrar:";
pub const CONTACT_PREFIX: &str = "contact:";

pub fn has_prefix(handle: &str) -> bool {
    handle.starts_with(REGISTRAR_PREFIX) || handle.starts_with(CONTACT_PREFIX)
}

pub fn registrar(text: &str) -> Result<Query, QueryError> {
    let text = handle_or_name(text)?;
    Ok(match text.strip_prefix(REGISTRAR_PREFIX) {
        Some(handle) => Query::RegistrarByHandle(handle.to_owned()),
        None => Query::Registrar(text),
    })
}
