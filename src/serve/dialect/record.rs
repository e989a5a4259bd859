//! Questions about a record that several dialects ask.

use super::parse;
use crate::model::*;
use crate::serve::disclosure::{ContactCard, RedactedRecord};
use crate::serve::error::QueryError;
use crate::serve::service::QueryContext;
use crate::store::lookup::{Projection, Query};

impl RedactedRecord {
    pub fn registrar(&self, handle: Option<&Handle>) -> Option<&Registrar> {
        self.registrars.iter().find(|registrar| Some(&registrar.handle) == handle)
    }

    pub fn sponsor(&self, provenance: &Provenance) -> Option<&Registrar> {
        self.registrar(provenance.registrar.as_ref())
    }

    /// The domain's, in the registrar's order, with the addresses of their objects or their glue.
    pub fn name_servers(&self) -> Vec<(&DomainName, Vec<&IpAddress>)> {
        let Some(domain) = &self.domain else { return Vec::new() };
        let servers = domain.distinct_name_servers().map(|server| match self.host(&server.host) {
            Some(host) => (&server.host, host.addresses.iter().map(|row| &row.address).collect()),
            None => (&server.host, domain.glue_of(&server.host).collect()),
        });
        servers.collect()
    }

    pub fn host(&self, name: &DomainName) -> Option<&Host> {
        self.hosts.iter().find(|host| host.name == *name)
    }

    /// For an interface that has no answer but a miss for a name that is not registered.
    pub fn registered(self) -> Result<Self, QueryError> {
        match (self.is_of_no_domain, &self.reserved) {
            (false, _) => Ok(self),
            (true, None) => Err(QueryError::NotFound("Domain not found.")),
            (true, Some(_)) => Err(QueryError::NotFound("This name is reserved by the registry.")),
        }
    }
}

/// The first postal form that has each part, which is the one in ASCII if there are two.
impl ContactCard {
    pub fn name(&self) -> Option<&str> {
        self.postal.iter().find_map(|postal| postal.name.as_deref())
    }

    pub fn organization(&self) -> Option<&str> {
        self.postal.iter().find_map(|postal| postal.organization.as_deref())
    }

    pub fn address(&self) -> &Address {
        first_address(self.postal.iter().map(|postal| &postal.address))
    }

    /// `Registrant`, `Admin`, `Tech`, `Billing`, or with no role `Contact`.
    pub fn title(&self) -> String {
        self.role.map_or("Contact".to_owned(), |role| role[..1].to_uppercase() + &role[1..])
    }

    /// Whether it shows nothing but its role.
    pub fn is_blank(&self) -> bool {
        let texts = [self.handle.as_deref(), self.name(), self.organization()];
        texts == [None; 3]
            && *self.address() == Address::default()
            && self.contact_points == ContactPoints::default()
            && self.company == ContactDetail::default()
    }
}

/// A stored URL, if it is safe to link to.
pub fn web_url(text: Option<&str>) -> Option<String> {
    url::Url::parse(text?)
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"))
        .map(String::from)
}

pub fn address_of(registrar: &Registrar) -> &Address {
    first_address(registrar.postal.iter().map(|postal| &postal.address))
}

fn first_address<'a>(mut addresses: impl Iterator<Item = &'a Address>) -> &'a Address {
    static NONE: Address = Address {
        street1: None,
        street2: None,
        street3: None,
        city: None,
        state: None,
        postal_code: None,
        country: None,
    };
    addresses.find(|address| **address != NONE).unwrap_or(&NONE)
}

/// Looks up a value that does not say what it is: an address, a domain, a host or a registrar.
pub async fn find_any(
    context: &mut QueryContext<'_>,
    text: &str,
    projection: Projection,
) -> Result<RedactedRecord, QueryError> {
    let registrar = parse::handle_or_name(text).map(Query::Registrar);
    match parse::host(text) {
        Ok(Query::Host(name)) if name.contains('.') => {
            let mut visible = context.ask(Ok(Query::Domain(name.clone())), projection).await;
            let Err(first @ (QueryError::Unmanaged | QueryError::Unregistrable)) = visible else {
                return visible;
            };
            for other in [Ok(Query::Host(name)), registrar] {
                visible = context.ask(other, projection).await;
                if !matches!(visible, Err(QueryError::NotFound(_))) {
                    return visible;
                }
            }
            context.ask(Err(first), projection).await
        }
        Ok(address @ Query::Address(_)) => context.ask(Ok(address), projection).await,
        _ => match context.ask(registrar, projection).await {
            Err(QueryError::NotFound(_)) => Err(QueryError::Invalid(
                "That is not a domain name, an address or a known registrar.",
            )),
            visible => visible,
        },
    }
}
