//! Each object as one line of XML. References arrive as identifiers, already resolved.

use super::{dtd, status};
use crate::format::xml::Xml;
use crate::model::{
    Address, Contact, ContactPoints, Domain, IpAddress, Registrar, Text, Timestamp,
};

/// The identifiers in a domain's attributes.
pub struct DomainIds<'a> {
    pub own: Text,
    pub registrar: Text,
    /// The registrant, the admin contact and the tech contact.
    pub contacts: [Option<Text>; 3],
    pub name_servers: &'a [Text],
}

/// What name servers, contacts and registrars begin with.
pub struct CommonAttributes<'a> {
    pub id: &'a str,
    pub registrar: &'a str,
    pub created_at: Option<Timestamp>,
    pub updated_at: Option<Timestamp>,
}

/// A contact, or a registrar in the form of one.
pub struct ContactFields<'a> {
    pub name: Option<&'a str>,
    pub organization: Option<&'a str>,
    pub address: Option<&'a Address>,
    pub contact_points: &'a ContactPoints,
    pub accreditation: Option<&'a str>,
}

impl<'a> ContactFields<'a> {
    /// The `int` form goes before `loc`.
    pub fn of_contact(contact: &'a Contact) -> Self {
        let postal = contact.postal.first();
        Self {
            name: postal.and_then(|postal| postal.name.as_deref()),
            organization: postal.and_then(|postal| postal.organization.as_deref()),
            address: postal.map(|postal| &postal.address),
            contact_points: &contact.contact_points,
            accreditation: contact.detail.first().and_then(|d| d.accreditation.as_deref()),
        }
    }

    /// For the contact that carries a registrar's name and address.
    pub fn of_registrar(registrar: &'a Registrar) -> Self {
        Self {
            name: registrar.name.as_deref(),
            organization: registrar.name.as_deref(),
            address: registrar.postal.first().map(|postal| &postal.address),
            contact_points: &registrar.contact_points,
            accreditation: None,
        }
    }

    pub fn country(&self) -> Option<&str> {
        self.address?.country.as_deref()
    }
}

pub fn domain(xml: &mut Xml, domain: &Domain, ids: &DomainIds) {
    let detail = domain.detail.first();
    xml.clear().markup("<domain dom-id=\"").text(&ids.own);
    xml.markup("\" type=\"").markup(detail.and_then(|d| d.kind).unwrap_or_default().word());
    xml.markup("\" registrar-id=\"").text(&ids.registrar);
    let attributes = ["\" registrant-id=\"", "\" admin-id=\"", "\" tech-id=\""];
    for (attribute, id) in attributes.into_iter().zip(&ids.contacts) {
        if let Some(id) = id {
            xml.markup(attribute).text(id);
        }
    }
    xml.markup("\" status=\"").markup(status::of(domain));
    list(xml, "\" nameserver-id=\"", ids.name_servers);
    let provenance = &domain.provenance;
    xml.markup("\" cre-date=\"").time(provenance.created_at);
    xml.markup("\" exp-date=\"").time(domain.expires_at);
    xml.markup("\" upd-date=\"").time(provenance.updated_at.or(provenance.created_at));
    xml.markup("\"><name>").text(&domain.name).markup("</name><tm>");
    leaf(xml, "name", detail.and_then(|d| d.trademark_name.as_deref()));
    match detail.and_then(|d| d.trademark_date) {
        Some(date) => xml.markup("<date>").time(Some(date)).markup("</date>"),
        None => xml.markup("<date/>"),
    };
    leaf(xml, "number", detail.and_then(|d| d.trademark_number.as_deref()));
    country(xml, detail.and_then(|d| d.trademark_country.as_deref()));
    xml.markup("</tm></domain>\n");
}

pub fn name_server<'a>(
    xml: &mut Xml,
    common: &CommonAttributes,
    name: &str,
    addresses: impl Iterator<Item = &'a IpAddress>,
) {
    start(xml, "<nameserver nameserver-id=\"", common);
    leaf(xml, "name", Some(name));
    if addresses.map(|address| leaf(xml, "ip", Some(&address.text))).count() == 0 {
        xml.markup("<ip/>");
    }
    xml.markup("</nameserver>\n");
}

pub fn contact(xml: &mut Xml, common: &CommonAttributes, fields: &ContactFields) {
    start(xml, "<contact contact-id=\"", common);
    leaf(xml, "name", fields.name);
    leaf(xml, "org", fields.organization);
    xml.markup("<address>");
    if let Some(address) = fields.address {
        let lines = address.street().chain(address.city.as_deref()).chain(address.state.as_deref());
        let lines = lines.map(str::trim_ascii).filter(|line| !line.is_empty());
        for (index, line) in lines.enumerate() {
            xml.markup(if index == 0 { "" } else { ", " }).text(line);
        }
    }
    xml.markup("</address>");
    leaf(xml, "post-code", fields.address.and_then(|address| address.postal_code.as_deref()));
    country(xml, fields.country());
    let ContactPoints { email, phone, fax, phone_extension, fax_extension } = fields.contact_points;
    number(xml, "phone", phone, phone_extension);
    if fax.is_some() {
        number(xml, "fax", fax, fax_extension);
    }
    leaf(xml, "e-mail", email.as_deref());
    leaf(xml, "accreditation", fields.accreditation);
    xml.markup("</contact>\n");
}

/// `roles` has the admin, tech and billing contacts. `own` stands in for an empty list.
pub fn registrar(
    xml: &mut Xml,
    registrar: &Registrar,
    id: &str,
    own: &Text,
    roles: &[Vec<Text>; 3],
) {
    xml.clear().markup("<registrar registrar-id=\"").text(id).markup("\" contact-id=\"").text(own);
    let attributes = ["\" admin-id=\"", "\" tech-id=\"", "\" billing-id=\""];
    for (attribute, ids) in attributes.into_iter().zip(roles) {
        list(xml, attribute, if ids.is_empty() { std::slice::from_ref(own) } else { ids });
    }
    dates(xml, registrar.created_at, registrar.updated_at);
    leaf(xml, "reg-status", registrar.status.as_deref());
    leaf(xml, "url", registrar.url.as_deref());
    xml.markup("</registrar>\n");
}

fn start(xml: &mut Xml, tag: &'static str, common: &CommonAttributes) {
    xml.clear().markup(tag).text(common.id).markup("\" registrar-id=\"").text(common.registrar);
    dates(xml, common.created_at, common.updated_at);
}

/// Also ends the attribute before, and the tag.
fn dates(xml: &mut Xml, created_at: Option<Timestamp>, updated_at: Option<Timestamp>) {
    xml.markup("\" cre-date=\"").time(created_at);
    xml.markup("\" upd-date=\"").time(updated_at.or(created_at)).markup("\">");
}

fn list(xml: &mut Xml, attribute: &'static str, ids: &[Text]) {
    for (index, id) in ids.iter().enumerate() {
        xml.markup(if index == 0 { attribute } else { " " }).text(id);
    }
}

#[inline(always)]
fn leaf(xml: &mut Xml, name: &'static str, text: Option<&str>) {
    xml.markup("<").markup(name);
    // A reader takes empty text for none, and a restore must give the same XML.
    match text.filter(|text| !text.is_empty()) {
        Some(text) => xml.markup(">").text(text).markup("</").markup(name).markup(">"),
        None => xml.markup("/>"),
    };
}

fn number(xml: &mut Xml, name: &'static str, number: &Option<Text>, extension: &Option<Text>) {
    match (number, extension) {
        (Some(number), Some(extension)) => leaf(xml, name, Some(&format!("{number}x{extension}"))),
        _ => leaf(xml, name, number.as_deref()),
    }
}

fn country(xml: &mut Xml, code: Option<&str>) {
    match code.and_then(dtd::country) {
        Some(code) => xml.markup("<country cc=\"").markup(code).markup("\"/>"),
        None => xml.markup("<country/>"),
    };
}
