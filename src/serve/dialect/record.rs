//! Questions about a record that several dialects ask.

use super::parse;
use crate::model::*;
use crate::serve::desk::Visit;
use crate::serve::disclosure::{Card, Shown};
use crate::serve::fault::Fault;
use crate::store::lookup::{Query, Wants};

impl Shown {
    pub fn registrar(&self, handle: Option<&Handle>) -> Option<&Registrar> {
        self.registrars.iter().find(|registrar| Some(&registrar.handle) == handle)
    }

    pub fn sponsor(&self, history: &History) -> Option<&Registrar> {
        self.registrar(history.registrar.as_ref())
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
    pub fn registered(self) -> Result<Self, Fault> {
        match (self.is_of_no_domain, &self.reserved) {
            (false, _) => Ok(self),
            (true, None) => Err(Fault::NotFound("Domain not found.")),
            (true, Some(_)) => Err(Fault::NotFound("This name is reserved by the registry.")),
        }
    }
}

/// The first postal form that has each part, which is the one in ASCII if there are two.
impl Card {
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
            && self.reach == Reach::default()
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
pub async fn guess(visit: &mut Visit<'_>, text: &str, wants: Wants) -> Result<Shown, Fault> {
    let registrar = parse::handle_or_name(text).map(Query::Registrar);
    match parse::host(text) {
        Ok(Query::Host(name)) if name.contains('.') => {
            let mut shown = visit.ask(Ok(Query::Domain(name.clone())), wants).await;
            let Err(first @ (Fault::Unmanaged | Fault::Unregistrable)) = shown else {
                return shown;
            };
            for other in [Ok(Query::Host(name)), registrar] {
                shown = visit.ask(other, wants).await;
                if !matches!(shown, Err(Fault::NotFound(_))) {
                    return shown;
                }
            }
            visit.ask(Err(first), wants).await
        }
        Ok(address @ Query::Address(_)) => visit.ask(Ok(address), wants).await,
        _ => match visit.ask(registrar, wants).await {
            Err(Fault::NotFound(_)) => {
                Err(Fault::Invalid("That is not a domain name, an address or a known registrar."))
            }
            shown => shown,
        },
    }
}
