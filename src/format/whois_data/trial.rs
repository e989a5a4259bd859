//! Each kind of object as XML that serves only to be measured against the limits.
//!
//! Its identifiers are as long as any can be, so nothing has to be resolved or marked.

use std::sync::LazyLock;

use super::id;
use super::render::{self, CommonAttributes, ContactFields, DomainIds};
use crate::format::xml::Xml;
use crate::model::{Contact, Domain, Host, Registrar, Role, Text, Timestamp, in_role, limits};

/// With room for a prefix.
static LONGEST_ID: LazyLock<Text> =
    LazyLock::new(|| "x".repeat(limits::IDENTIFIER_BYTES + 12).into());

fn common() -> CommonAttributes<'static> {
    let created_at = Some(Timestamp::now());
    CommonAttributes { id: &LONGEST_ID, registrar: &LONGEST_ID, created_at, updated_at: None }
}

/// With an identifier for each of its name servers.
pub fn domain(xml: &mut Xml, domain: &Domain) {
    let name_servers = &vec![LONGEST_ID.clone(); domain.name_servers.len()];
    let ids = DomainIds {
        own: LONGEST_ID.clone(),
        registrar: LONGEST_ID.clone(),
        contacts: std::array::from_fn(|_| Some(LONGEST_ID.clone())),
        name_servers,
    };
    render::domain(xml, domain, &ids);
}

/// With all its addresses.
pub fn host(xml: &mut Xml, host: &Host) {
    let addresses = host.addresses.iter().map(|row| &row.address);
    render::name_server(xml, &common(), &host.name, addresses);
}

/// In the postal form that a set has.
pub fn contact(xml: &mut Xml, contact: &Contact) {
    render::contact(xml, &common(), &ContactFields::of_contact(contact));
}

/// The registrar, and then its own contact.
pub fn registrar(xml: &mut Xml, registrar: &Registrar) {
    let roles = [Role::Admin, Role::Tech, Role::Billing].map(|role| {
        in_role(&registrar.contacts, role).map(|handle| id::encode(id::CONTACT, handle)).collect()
    });
    render::registrar(xml, registrar, &LONGEST_ID, &LONGEST_ID, &roles);
    let mut own = Xml::default();
    render::contact(&mut own, &common(), &ContactFields::of_registrar(registrar));
    xml.bytes.append(&mut own.bytes);
}
