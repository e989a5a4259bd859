//! Questions about a record that several dialects ask.

use url::Url;

use super::parse;
use crate::model::{
    Address, ContactDetail, ContactPoints, Domain, DomainName, Handle, Host, IpAddress, Provenance,
    Registrar,
};
use crate::serve::context::QueryContext;
use crate::serve::disclosure::{ContactCard, RedactedRecord};
use crate::serve::error::QueryError;
use crate::store::lookup::{Projection, Query};

pub const REDACTED: &str = "REDACTED FOR PRIVACY";

/// RDAP's word for a lock of which no more is known.
pub const LOCKED: &str = "locked";

impl RedactedRecord {
    /// None where the source does not say.
    pub fn is_signed(&self, domain: &Domain) -> Option<bool> {
        (domain.is_signed() || !self.origin.is_summary).then(|| domain.is_signed())
    }

    /// Whether nothing is known of a name but that it is not registered.
    pub fn may_be_reserved(&self) -> bool {
        self.is_of_no_domain && self.reserved.is_none() && self.origin.lacks_reserved_names
    }

    /// Each contact that shows anything, once.
    pub fn distinct_cards(&self) -> impl Iterator<Item = &ContactCard> {
        let mut seen = std::collections::BTreeSet::new();
        self.cards.iter().filter(move |card| !card.is_blank() && seen.insert(card.serial))
    }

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
            (true, None) if self.origin.lacks_reserved_names => Err(QueryError::NotInCopy),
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

    /// Its handle, if the caller may ask for it by that.
    pub fn link(&self) -> Option<&str> {
        if self.is_linked { self.handle.as_deref() } else { None }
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

/// A stored URL, if it is safe to link to. One that begins with its host is taken to be of HTTPS.
pub fn web_url(text: Option<&str>) -> Option<String> {
    let text = text?.trim();
    match Url::parse(text) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Some(url.into()),
        // To the parser, a host before a port is a scheme.
        Ok(url) if !url.scheme().contains('.') => None,
        Err(url::ParseError::IdnaError) => {
            let is_web = text.starts_with("https://") || text.starts_with("http://");
            let is_plain = text.bytes().all(|byte| byte.is_ascii_graphic());
            let is_site = DomainName::of_url(text).is_some_and(|host| host.is_host_name());
            (is_web && is_plain && is_site).then(|| text.to_owned())
        }
        _ => {
            let url = Url::parse(&format!("https://{}", text.trim_start_matches("//"))).ok()?;
            let is_site =
                url.username().is_empty() && url.domain()?.trim_matches('.').contains('.');
            (is_site && !text.contains("://")).then(|| url.into())
        }
    }
}

/// The bare host of a registrar's whois server, which clients dial as it stands.
pub fn whois_server(registrar: &Registrar) -> Option<String> {
    let text = registrar.whois_server.as_deref()?.trim();
    let rest = text.split_once("://").map_or(text, |(_, rest)| rest);
    match Url::parse(&format!("http://{rest}")) {
        Ok(url) => url.host_str().map(str::to_owned),
        Err(_) => DomainName::of_url(rest).map(|host| host.to_string()),
    }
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
    let registrar = parse::registrar(text);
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
