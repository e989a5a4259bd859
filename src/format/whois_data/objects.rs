//! Each element of a set as an object of the model, such that writing it gives the element back.

use anyhow::{Context, Result, ensure};
use chrono::NaiveDate;

use super::references::{Kind, References};
use super::status::STATUSES;
use super::{dtd, id};
use crate::format::Sink;
use crate::format::xml::Element;
use crate::model::{
    Address, Change, Contact, ContactDetail, ContactLink, Domain, DomainDetail, DomainKind,
    DomainName, Form, Handle, Host, HostAddress, NameServer, Object, Postal, Provenance, Registrar,
    Role, Target, Text, Timestamp, Value, in_role, limits,
};
use crate::support::findings::Findings;

/// Turns the elements of one set into changes, and notes their identifiers.
pub struct Parser<'a, 's> {
    pub tld: &'a DomainName,
    pub ids: id::Decoder,
    pub findings: &'a Findings,
    pub references: References,
    pub sink: &'a mut Sink<'s>,
}

impl Parser<'_, '_> {
    pub fn domain(&mut self, element: Element) -> Result<()> {
        let [name, tm] = sequence(element, ["name", "tm"])?;
        let roid = self.ids.decode(id::DOMAIN, self.own_id(element, "dom-id", Kind::Domain)?)?;
        let mut domain = Domain::new(name.required_value()?, roid);
        ensure!(self.tld.covers(&domain.name), "{} is not in .{}", domain.name, self.tld);
        domain.provenance = self.provenance(element)?;
        domain.expires_at = self.date(element, attribute(element, "exp-date")?);
        let word = attribute(element, "status")?;
        let status = STATUSES.iter().find(|(known, _)| known.eq_ignore_ascii_case(word));
        let status = status.with_context(|| format!("the DTD has no status {word:?}"))?.1;
        domain.statuses.push(status.into());
        let mut contact = |name| element.attribute(name).map(|id| self.contact_id(id)).transpose();
        domain.registrant = contact("registrant-id")?;
        for (name, role) in [("admin-id", Role::Admin), ("tech-id", Role::Tech)] {
            domain
                .contacts
                .extend(contact(name)?.map(|contact| ContactLink { contact, role: Some(role) }));
        }
        let servers = element.attribute("nameserver-id").unwrap_or_default();
        for (position, server) in (1..).zip(servers.split_ascii_whitespace()) {
            limits::admit_name_servers(position as usize)?;
            self.references.refer(server, Kind::NameServer)?;
            if let Some(host) = self.ids.host_name(server) {
                domain.name_servers.push(NameServer {
                    position: Some(position),
                    host,
                    is_attribute: None,
                });
            } else {
                let roid = &self.ids.decode(id::HOST, server)?;
                (self.sink)(Change::NameServerByRoid { domain: &domain.name, position, roid })?;
            }
        }
        // The published DTD spells one type with a space.
        let kind = attribute(element, "type")?
            .chars()
            .map(|c| if c == ' ' { '-' } else { c })
            .collect::<Text>();
        let kind = DomainKind::from_text(&kind)
            .with_context(|| format!("the DTD has no type {kind:?}"))?;
        let [name, date, number, cc] = sequence(tm, ["name", "date", "number", "country"])?;
        let detail = DomainDetail {
            kind: Some(kind).filter(|kind| *kind != DomainKind::Standard),
            trademark_name: name.value()?,
            trademark_date: self.date(element, date.text()),
            trademark_number: number.value()?,
            trademark_country: country(cc)?,
            ..DomainDetail::default()
        };
        domain.detail.extend(Some(detail).filter(|detail| *detail != DomainDetail::default()));
        (self.sink)(Change::Domain(&domain))
    }

    pub fn name_server(&mut self, element: Element) -> Result<()> {
        let id = self.own_id(element, "nameserver-id", Kind::NameServer)?;
        let mut children = element.children();
        let name = children.next().filter(|child| child.name() == "name");
        let mut host =
            Host::new(name.context("<nameserver> must begin with <name>")?.required_value()?);
        match self.ids.host_name(id) {
            Some(name) => ensure!(name == host.name, "the name server {id} is named {}", host.name),
            None => host.roid = Some(self.ids.decode(id::HOST, id)?),
        }
        host.provenance = self.provenance(element)?;
        let mut children = children.peekable();
        ensure!(children.peek().is_some(), "<nameserver> has no <ip>");
        for ip in children {
            ensure!(ip.name() == "ip", "the DTD does not allow {ip} in <nameserver>");
            match ip.value() {
                Ok(address) => {
                    host.addresses.extend(address.map(|address| HostAddress { address }));
                }
                Err(fault) => {
                    self.findings.repair("nameserver", id, format!("{fault}, and was left out"));
                }
            }
        }
        host.normalize(&mut |_| ());
        (self.sink)(Change::Host(&host))
    }

    pub fn contact(&mut self, element: Element) -> Result<()> {
        let handle = self.ids.contact(self.own_id(element, "contact-id", Kind::Contact)?)?;
        let mut contact = Contact::new(handle);
        contact.provenance = self.provenance(element)?;
        let mut children = element.children().peekable();
        let names = ["name", "org", "address", "post-code", "country", "phone"];
        let [name, organization, street, postal_code, cc, phone] =
            take(element, &mut children, names)?;
        let fax = children.next_if(|child| child.name() == "fax");
        let [email, accreditation] = take(element, &mut children, ["e-mail", "accreditation"])?;
        ensure!(children.next().is_none(), "<contact> must end with <accreditation>");
        let address = Address {
            street1: street.value()?,
            postal_code: postal_code.value()?,
            country: country(cc)?,
            ..Address::default()
        };
        let name = name.value()?;
        let organization = organization.value()?;
        contact.postal.push(Postal { form: Form::Int, name, organization, address });
        let contact_points = &mut contact.contact_points;
        (contact_points.phone, contact_points.phone_extension) = number(phone.text());
        (contact_points.fax, contact_points.fax_extension) = number(fax.map_or("", Element::text));
        contact_points.email = email.value()?;
        if let accreditation @ Some(_) = accreditation.value()? {
            contact.detail.push(ContactDetail { accreditation, ..ContactDetail::default() });
        }
        (self.sink)(Change::Contact(&contact))
    }

    pub fn registrar(&mut self, element: Element) -> Result<()> {
        let [status, url] = sequence(element, ["reg-status", "url"])?;
        let (handle, iana_id) =
            self.ids.registrar(self.own_id(element, "registrar-id", Kind::Registrar)?)?;
        let mut registrar = Registrar { iana_id, ..Registrar::new(handle) };
        registrar.status = status.value()?;
        registrar.url = url.value()?;
        (registrar.created_at, registrar.updated_at) = self.dates(element)?;
        let roles = [
            ("contact-id", Role::Main),
            ("admin-id", Role::Admin),
            ("tech-id", Role::Tech),
            ("billing-id", Role::Billing),
        ];
        for (name, role) in roles {
            let ids = attribute(element, name)?;
            ensure!(!ids.is_empty(), "{name} is empty");
            for id in ids.split_ascii_whitespace() {
                let contact = self.contact_id(id)?;
                // Its own contact only stands in for a role that nobody has.
                if role == Role::Main || !self.ids.is_own_contact(id) {
                    registrar.contacts.push(ContactLink { contact, role: Some(role) });
                }
            }
        }
        ensure!(in_role(&registrar.contacts, Role::Main).count() == 1, "contact-id names several");
        registrar.normalize(&mut |_| ());
        (self.sink)(Change::Registrar(&registrar))
    }

    pub fn deletion(&mut self, element: Element) -> Result<()> {
        let (target, key) = match element.name() {
            "del-domain" => {
                let id = self.own_id(element, "dom-id", Kind::Domain)?;
                (Target::DomainByRoid, Text::new(&*self.ids.decode(id::DOMAIN, id)?))
            }
            "del-nameserver" => {
                let id = self.own_id(element, "nameserver-id", Kind::NameServer)?;
                match self.ids.host_name(id) {
                    Some(name) => (Target::Host, Text::new(&*name)),
                    None => (Target::HostByRoid, Text::new(&*self.ids.decode(id::HOST, id)?)),
                }
            }
            "del-contact" => {
                let id = self.own_id(element, "contact-id", Kind::Contact)?;
                (Target::Contact, Text::new(&*self.ids.contact(id)?))
            }
            _ => {
                let id = self.own_id(element, "registrar-id", Kind::Registrar)?;
                (Target::Registrar, Text::new(&*self.ids.registrar(id)?.0))
            }
        };
        (self.sink)(Change::Deleted(target, key))
    }

    fn own_id<'e>(&mut self, element: Element<'e>, name: &str, kind: Kind) -> Result<&'e str> {
        let id = attribute(element, name)?;
        self.references.define(id, kind)?;
        Ok(id)
    }

    fn contact_id(&mut self, id: &str) -> Result<Handle> {
        self.references.refer(id, Kind::Contact)?;
        self.ids.contact(id)
    }

    fn provenance(&mut self, element: Element) -> Result<Provenance> {
        let id = attribute(element, "registrar-id")?;
        self.references.refer(id, Kind::Registrar)?;
        let (created_at, updated_at) = self.dates(element)?;
        let registrar = Some(self.ids.registrar(id)?.0);
        Ok(Provenance { registrar, created_at, updated_at, ..Provenance::default() })
    }

    fn dates(&self, element: Element) -> Result<(Option<Timestamp>, Option<Timestamp>)> {
        let date = |name| attribute(element, name).map(|text| self.date(element, text));
        Ok((date("cre-date")?, date("upd-date")?))
    }

    /// The DTD allows any text, so one that is no date is not damage.
    fn date(&self, element: Element, text: &str) -> Option<Timestamp> {
        let date = Some(text).filter(|text| !text.is_empty()).map(parse_date)?;
        if date.is_none() {
            let ids = ["dom-id", "nameserver-id", "contact-id", "registrar-id"];
            let id = ids.into_iter().find_map(|name| element.attribute(name)).unwrap_or_default();
            self.findings.repair(
                element.name(),
                id,
                format!("{text:?} is not a date, and was left out"),
            );
        }
        date
    }
}

fn attribute<'e>(element: Element<'e>, name: &str) -> Result<&'e str> {
    element.attribute(name).with_context(|| format!("<{}> has no attribute {name}", element.name()))
}

/// The next children, which must have these names in this order.
fn take<'e, const N: usize>(
    parent: Element<'e>,
    children: &mut impl Iterator<Item = Element<'e>>,
    names: [&str; N],
) -> Result<[Element<'e>; N]> {
    let mut taken = [parent; N];
    for (slot, name) in taken.iter_mut().zip(names) {
        let child = children.next().filter(|child| child.name() == name);
        *slot = child
            .with_context(|| format!("<{}> lacks <{name}> where the DTD has it", parent.name()))?;
    }
    Ok(taken)
}

fn sequence<'e, const N: usize>(parent: Element<'e>, names: [&str; N]) -> Result<[Element<'e>; N]> {
    let mut children = parent.children();
    let taken = take(parent, &mut children, names)?;
    ensure!(children.next().is_none(), "<{}> must end with <{}>", parent.name(), names[N - 1]);
    Ok(taken)
}

fn country(element: Element) -> Result<Option<Text>> {
    ensure!(element.text().is_empty(), "<country> must be empty, with its code in cc");
    let known =
        |code| dtd::country(code).with_context(|| format!("the DTD has no country {code:?}"));
    Ok(element.attribute("cc").map(known).transpose()?.map(Text::const_new))
}

/// A phone number and its extension.
fn number(text: &str) -> (Option<Text>, Option<Text>) {
    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    match text.rsplit_once('x') {
        Some((number, extension))
            if number.ends_with(|c: char| c.is_ascii_digit()) && digits(extension) =>
        {
            (Some(number.into()), Some(extension.into()))
        }
        _ => ((!text.is_empty()).then(|| text.into()), None),
    }
}

/// The specification gives dates no form.
pub(super) fn parse_date(text: &str) -> Option<Timestamp> {
    Timestamp::from_text(text).or_else(|| {
        let form = if text.len() == 6 { "%y%m%d" } else { "%Y%m%d" };
        let day = NaiveDate::parse_from_str(text, form).ok()?;
        Timestamp::from_text(&day.to_string())
    })
}
