//! The work on a domain or a contact that any thread can do: from its rows to its XML, or to the
//! knowledge that its XML is as it was.

use anyhow::Result;

use super::index::{ContactEntry, Index, NO_REGISTRAR, PINNED, RegistrarEntry, USED};
use super::links::{DomainNeeds, LinkTarget, Notes, Resolver};
use super::render::{self, CommonAttributes, ContactFields, DomainIds};
use super::{dtd, id, trial};
use crate::format::fingerprint::Item;
use crate::format::fit::fit;
use crate::format::section::{Entry, Renderer};
use crate::model::cell::key;
use crate::model::{
    Canonical, Contact, Domain, DomainName, Handle, ObjectKind, Role, Text, assemble, in_role,
    own_row,
};
use crate::snapshot::put_shape;
use crate::support::findings::Findings;

/// Memory that one object after another uses.
pub struct Buffers<T> {
    object: Option<Box<T>>,
    name_servers: Vec<Text>,
    links: Vec<u8>,
    shape: Vec<u8>,
}

impl<T> Default for Buffers<T> {
    fn default() -> Self {
        Self { object: None, name_servers: Vec::new(), links: Vec::new(), shape: Vec::new() }
    }
}

/// Renders the domains of one TLD, and marks what they lead to.
pub struct DomainRenderer<'a> {
    pub index: &'a Index,
    pub tld: &'a DomainName,
}

impl Renderer for DomainRenderer<'_> {
    type Outcome = DomainNeeds;
    type Buffers = Buffers<Domain>;

    const KIND: ObjectKind = ObjectKind::Domain;

    #[inline]
    fn has(&self, name: &[u8]) -> bool {
        self.tld.covers(name)
    }

    #[inline]
    fn render(
        &self,
        entry: &mut Entry,
        needs: &mut DomainNeeds,
        buffers: &mut Buffers<Domain>,
        findings: &Findings,
    ) -> Result<()> {
        *needs = domain(self.index, entry, buffers, findings)?;
        Ok(())
    }
}

/// Renders the contacts that the domains lead to.
pub struct ContactRenderer<'a> {
    pub index: &'a Index,
}

impl Renderer for ContactRenderer<'_> {
    type Outcome = ContactEntry;
    type Buffers = Buffers<Contact>;

    const KIND: ObjectKind = ObjectKind::Contact;

    /// The index is asked later, where several threads can ask at once.
    #[inline]
    fn has(&self, _: &[u8]) -> bool {
        true
    }

    #[inline]
    fn render(
        &self,
        entry: &mut Entry,
        found: &mut ContactEntry,
        buffers: &mut Buffers<Contact>,
        findings: &Findings,
    ) -> Result<()> {
        *found = self.index.contact(key(own_row(&entry.rows))).unwrap_or_default();
        if found.marks & USED == 0 {
            return Ok(());
        }
        let sponsor = self.index.at(found.registrar);
        let notes = entry.earlier_notes().filter(|_| found.marks & PINNED == 0).map(Notes::read);
        if notes.is_some_and(|notes| notes.digest == sponsor.digest) {
            return Ok(());
        }
        contact(sponsor, entry, buffers, findings)
    }
}

/// Renders a domain, unless no document needs it.
fn domain(
    index: &Index,
    entry: &mut Entry,
    buffers: &mut Buffers<Domain>,
    findings: &Findings,
) -> Result<DomainNeeds> {
    if let Some(notes) = entry.earlier_notes().map(Notes::read) {
        // The same rows make at least the same references, so these marks are right either way.
        let resolver = Resolver::new(index, USED).follow(notes.links);
        if resolver.digest == notes.digest && !resolver.needs.has_renamed_host {
            return Ok(resolver.needs);
        }
    }
    let Buffers { object, name_servers, links, shape } = buffers;
    fit(&mut entry.rows, findings, |xml, domain: &mut Domain, _| trial::domain(xml, domain));
    let domain = assemble(&entry.rows, object, findings)?;
    for detail in &mut domain.detail {
        detail.canonicalize_quietly();
    }
    check_id(findings, ObjectKind::Domain, &domain.name, &domain.roid);
    let resolver = &mut Resolver::new(index, USED);
    let ids = resolve(domain, resolver, links, name_servers, findings);
    let trademark = domain.detail.first().and_then(|detail| detail.trademark_country.as_deref());
    check_country(findings, ObjectKind::Domain, &domain.name, trademark);
    render::domain(&mut entry.xml, domain, &ids);
    shape.clear();
    put_shape(domain, shape);
    Notes { digest: resolver.digest, shape, links }.put(&mut entry.notes);
    entry.record(Item::new(ObjectKind::Domain, &domain.name, &ids.own), findings);
    Ok(resolver.needs)
}

/// Marks what a domain refers to, lists that in `links`, and gives the identifiers of what exists.
fn resolve<'a, 'd>(
    domain: &'d Domain,
    resolver: &mut Resolver,
    links: &mut Vec<u8>,
    name_servers: &'a mut Vec<Text>,
    findings: &Findings,
) -> DomainIds<'a> {
    let repair = |what: String| findings.repair(ObjectKind::Domain.noun(), &domain.name, what);
    links.clear();
    let sponsor = domain.provenance.registrar.as_deref().unwrap_or(NO_REGISTRAR);
    LinkTarget::Registrar.put(sponsor, links);
    let registrar = resolver.registrar(sponsor.as_bytes());

    // One contact most often has several roles.
    let mut last: Option<(&Handle, Text)> = None;
    let mut contact = |role: &str, handle: &'d Handle| {
        if last.as_ref().is_none_or(|(known, _)| *known != handle) {
            LinkTarget::Contact.put(handle, links);
            if !resolver.contact(handle.as_bytes()) {
                repair(format!("its {role} {handle} does not exist, and was left out"));
                return None;
            }
            last = Some((handle, id::encode(id::CONTACT, handle)));
        }
        last.as_ref().map(|(_, id)| id.clone())
    };
    let contacts = [
        domain.registrant.as_ref().and_then(|handle| contact("registrant", handle)),
        in_role(&domain.contacts, Role::Admin).find_map(|handle| contact("admin contact", handle)),
        in_role(&domain.contacts, Role::Tech).find_map(|handle| contact("tech contact", handle)),
    ];

    name_servers.clear();
    for server in domain.distinct_name_servers() {
        LinkTarget::Host.put(&server.host, links);
        let host = resolver.host(server.host.as_bytes());
        name_servers.push(
            host.map_or_else(|| id::encode(id::HOST_NAME, &server.host), |host| host.id.clone()),
        );
        for address in domain.glue_of(&server.host) {
            LinkTarget::Glue.put(&address.text, links);
            resolver.needs.has_unindexed = true;
        }
        if host.is_none() && !server.is_attribute() {
            repair(format!("its host {} does not exist, and is given by name", server.host));
        }
    }
    let registrar = match registrar {
        Some(entry) => registrar_id(findings, entry, ObjectKind::Domain, &domain.name).clone(),
        None => {
            report_registrar(findings, sponsor, ObjectKind::Domain, &domain.name);
            id::registrar(sponsor, None)
        }
    };
    DomainIds { own: id::encode(id::DOMAIN, &domain.roid), registrar, contacts, name_servers }
}

fn contact(
    sponsor: &RegistrarEntry,
    entry: &mut Entry,
    buffers: &mut Buffers<Contact>,
    findings: &Findings,
) -> Result<()> {
    fit(&mut entry.rows, findings, |xml, contact: &mut Contact, _| trial::contact(xml, contact));
    let contact = assemble(&entry.rows, &mut buffers.object, findings)?;
    // A set does not say which postal form it has, so that need not be looked at.
    contact.contact_points.canonicalize_quietly();
    if let Some(postal) = contact.postal.first_mut() {
        postal.address.canonicalize_quietly();
    }
    check_id(findings, ObjectKind::Contact, &contact.handle, &contact.handle);
    let provenance = &contact.provenance;
    let fields = ContactFields::of_contact(contact);
    let common = CommonAttributes {
        id: &id::encode(id::CONTACT, &contact.handle),
        registrar: registrar_id(findings, sponsor, ObjectKind::Contact, &contact.handle),
        created_at: provenance.created_at,
        updated_at: provenance.updated_at,
    };
    check_country(findings, ObjectKind::Contact, &contact.handle, fields.country());
    render::contact(&mut entry.xml, &common, &fields);
    buffers.shape.clear();
    put_shape(contact, &mut buffers.shape);
    Notes { digest: sponsor.digest, shape: &buffers.shape, links: &[] }.put(&mut entry.notes);
    entry.record(Item::new(ObjectKind::Contact, &contact.handle, common.id), findings);
    Ok(())
}

/// The identifier of an object's sponsor, which is reported if it does not exist.
pub fn registrar_id<'a>(
    findings: &Findings,
    entry: &'a RegistrarEntry,
    kind: ObjectKind,
    name: &str,
) -> &'a Text {
    if !entry.exists() {
        report_registrar(findings, &entry.handle, kind, name);
    }
    &entry.id
}

fn report_registrar(findings: &Findings, handle: &str, kind: ObjectKind, name: &str) {
    findings.repair(
        kind.noun(),
        name,
        format!("its registrar {handle} does not exist, and is given as empty"),
    );
}

/// Reports a ROID or a handle that has a substitute in its object's identifier.
#[inline]
pub fn check_id(findings: &Findings, kind: ObjectKind, name: &str, key: &str) {
    if id::is_too_long(key) {
        let name = &name[..name.floor_char_boundary(255)];
        let what = format!("its identifier is too long, and is given as {}", id::encode("", key));
        findings.repair(kind.noun(), name, what);
    }
}

/// Reports a country that the DTD does not list.
pub fn check_country(findings: &Findings, kind: ObjectKind, name: &str, code: Option<&str>) {
    if let Some(code) = code.filter(|code| dtd::country(code).is_none()) {
        findings.repair(
            kind.noun(),
            name,
            format!("{code:?} is not a country code, and was left out"),
        );
    }
}
