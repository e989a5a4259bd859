//! What an RDAP path asks for.

use crate::serve::context::QueryContext;
use crate::serve::dialect::parse;
use crate::serve::dialect::web::{NO_SUCH_PATH, Request};
use crate::serve::disclosure::RedactedRecord;
use crate::serve::error::QueryError;
use crate::serve::paging::{Cursor, Page, PageRequest};
use crate::store::lookup::{NamePattern, Projection, Query, Search};

const PROJECTION: Projection =
    Projection { roles: true, variants: true, history: false, ..Projection::USUAL };

/// The class of the objects that were asked for.
#[derive(Clone, Copy, PartialEq)]
pub enum Class {
    Domain,
    NameServer,
    Entity,
}

/// What a query has found.
pub enum Found {
    One(Box<RedactedRecord>),
    /// A search that has no pages. With no match it has no record, and is no fault.
    List(Option<Box<RedactedRecord>>),
    Page(Page<RedactedRecord>),
}

pub async fn ask(
    context: &mut QueryContext<'_>,
    request: &Request<'_>,
    kind: &str,
    key: &[&str],
) -> Result<(Class, Found), QueryError> {
    let class = match kind {
        "nameserver" | "nameservers" => Class::NameServer,
        "entity" | "entities" => Class::Entity,
        _ => Class::Domain,
    };
    let visible = match (kind, key) {
        ("domain", [name]) => context.ask(parse::name(name).map(Query::Domain), PROJECTION).await,
        ("nameserver", [name]) => context.ask(parse::name(name).map(Query::Host), PROJECTION).await,
        ("entity", [handle]) => entity(context, handle).await,
        ("entities", []) => return list(context, class, registrars(request)).await,
        ("domains" | "nameservers", []) => {
            return match page_request(request, class) {
                // Anyone may ask for the first hosts at an address, as on port 43.
                Ok(PageRequest { search: Search::HostsByAddress(ip), .. })
                    if !context.may_search() =>
                {
                    list(context, class, Ok(Query::Address(ip))).await
                }
                request => Ok((class, Found::Page(context.search(request, PROJECTION).await?))),
            };
        }
        ("ip" | "autnum", [_, ..]) => context.ask(Err(QueryError::Unsupported), PROJECTION).await,
        ("domain" | "nameserver" | "entity", _) => {
            context
                .ask(Err(QueryError::Invalid("The path needs one name or handle.")), PROJECTION)
                .await
        }
        _ => context.ask(Err(NO_SUCH_PATH), PROJECTION).await,
    };
    Ok((class, Found::One(Box::new(visible?.registered()?))))
}

async fn list(
    context: &mut QueryContext<'_>,
    class: Class,
    query: Result<Query, QueryError>,
) -> Result<(Class, Found), QueryError> {
    match context.ask(query, PROJECTION).await {
        Err(QueryError::NotFound(_)) => Ok((class, Found::List(None))),
        visible => Ok((class, Found::List(Some(Box::new(visible?))))),
    }
}

/// A registrar by its id or handle, else a contact, and else a registrar by its name.
async fn entity(context: &mut QueryContext<'_>, text: &str) -> Result<RedactedRecord, QueryError> {
    if let Some(handle) = text.strip_prefix(parse::CONTACT_PREFIX) {
        return context.ask(parse::handle_or_name(handle).map(Query::Contact), PROJECTION).await;
    }
    let query = parse::registrar(text);
    let registrar = context.ask(query.clone(), PROJECTION).await;
    let Ok(Query::Registrar(key)) = query.clone() else { return registrar };
    match &registrar {
        Ok(visible) if !visible.origin.facts.registrars.has(&key) => {}
        Err(QueryError::NotFound(_)) => {}
        _ => return registrar,
    }
    let by_roid = context.settings().gtld_profile.then(|| Query::ContactByRoid(key.clone()));
    for contact in by_roid.into_iter().chain([Query::Contact(key)]) {
        match context.ask(Ok(contact), PROJECTION).await {
            Err(QueryError::NotFound(_) | QueryError::Forbidden) => {}
            visible => return visible,
        }
    }
    // Asked again, so that the log has its outcome.
    context.ask(registrar.and(query), PROJECTION).await
}

fn registrars(request: &Request) -> Result<Query, QueryError> {
    let name = request.parameter("fn");
    let handle = request.parameter("handle");
    let text =
        parse::handle_or_name(name.as_ref().or(handle.as_ref()).ok_or(QueryError::Unsupported)?)?;
    match text.split_once('*') {
        None => parse::registrar(&text),
        Some((start, "")) if name.is_some() && !start.is_empty() => {
            Ok(Query::RegistrarsBeginning(start.to_owned()))
        }
        Some(_) => Err(QueryError::Pattern),
    }
}

fn page_request(request: &Request, class: Class) -> Result<PageRequest, QueryError> {
    let pattern = |name| {
        let text = request.parameter(name)?;
        Some(if text.contains('*') {
            NamePattern::parse(&text).ok_or(QueryError::Pattern)
        } else {
            parse::name(&text).map(NamePattern::Exact)
        })
    };
    let address = |name| {
        let ip = request.parameter(name)?.trim().parse();
        Some(ip.map_err(|_| QueryError::Invalid("That is not an IP address.")))
    };
    let searches = match class {
        Class::Domain => vec![
            pattern("name").map(|parsed| parsed.map(Search::Domains)),
            pattern("nsLdhName").map(|parsed| parsed.map(Search::DomainsByNameServer)),
            address("nsIp").map(|parsed| parsed.map(Search::DomainsByAddress)),
        ],
        _ => vec![
            pattern("name").map(|parsed| parsed.map(Search::Hosts)),
            address("ip").map(|parsed| parsed.map(Search::HostsByAddress)),
        ],
    };
    let mut searches = searches.into_iter().flatten();
    let search = searches.next().ok_or(QueryError::Unsupported)??;
    if searches.next().is_some() {
        return Err(QueryError::Invalid("A search takes one condition."));
    }
    let cursor = match request.parameter("cursor") {
        Some(text) => Cursor::parse(&text),
        None => Some(Cursor::START),
    };
    let cursor = cursor.ok_or(QueryError::Invalid("That cursor is not one of this server's."))?;
    let count = request.parameter("count").map(|word| word.to_ascii_lowercase());
    let wants_total = match count.as_deref() {
        Some("true" | "yes" | "1") => true,
        None | Some("false" | "no" | "0") => false,
        Some(_) => return Err(QueryError::Invalid("count is true or false.")),
    };
    Ok(PageRequest { search, cursor, wants_total })
}
