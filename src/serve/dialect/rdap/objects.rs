//! From a record to RDAP's domains, name servers and entities.

use std::collections::BTreeMap;

use super::jcard::Jcard;
use super::redaction::{self, Redaction};
use super::request::RdapRequest;
use super::response::{
    Common, Domain, DsData, Entity, Event, IpAddresses, KeyData, NameServer, Notice, PublicId,
    SecureDns, VariantName, Variants, WebLink,
};
use crate::model::{
    self, DomainName, Host, IpAddress, NameState, ObjectKind, Provenance, Registrar,
    RegistrarDetail, StatusEntry, Timestamp,
};
use crate::serve::dialect::record::{LOCKED, address_of, web_url};
use crate::serve::dialect::web::{Links, RDAP};
use crate::serve::disclosure::{ContactCard, RedactedRecord};

/// Makes the objects of one record, and gathers what was withheld of them.
pub struct ObjectWriter<'a> {
    pub rdap: &'a RdapRequest<'a>,
    pub visible: &'a RedactedRecord,
    pub links: Links<'a>,
    /// The place of the record's object in the answer, as JSONPath.
    pub root: String,
    pub redacted: Vec<Redaction>,
}

impl<'a> ObjectWriter<'a> {
    fn own_link(&self, kind: ObjectKind, key: &str) -> WebLink<'a> {
        let href = format!("{}{}", self.rdap.site, self.links.in_rdap(kind, key));
        self.rdap.link("self", href, RDAP)
    }

    pub fn domain(&mut self, domain: &'a model::Domain) -> Domain<'a> {
        let visible = self.visible;
        let sponsor = visible.sponsor(&domain.provenance);
        let mut links = vec![self.own_link(ObjectKind::Domain, &domain.name)];
        if let Some(base) = sponsor.and_then(rdap_url) {
            let href = format!("{}/domain/{}", base.trim_end_matches('/'), domain.name);
            links.push(self.rdap.link("related", href, RDAP));
        }
        let mut words = domain.status_words();
        if visible.is_locked {
            words.push(LOCKED);
        }
        let mut nameservers = Vec::new();
        for (name, glue) in visible.name_servers() {
            nameservers.push(match visible.host(name) {
                Some(host) => self.host_within_domain(host),
                None => name_server(name, glue.into_iter()),
            });
        }
        Domain {
            entities: self.parties(sponsor),
            events: events(&domain.provenance, domain.expires_at),
            handle: &domain.roid,
            ldh_name: &domain.name,
            links,
            nameservers,
            common: Common::of_class("domain"),
            secure_dns: visible.is_signed(domain).map(|_| secure_dns(domain)),
            status: words.into_iter().map(status).collect(),
            unicode_name: domain.name.unicode(),
            variants: variants(visible, domain),
        }
    }

    /// A domain's registrar, and those of its contacts of which anything may be shown.
    fn parties(&mut self, sponsor: Option<&'a Registrar>) -> Vec<Entity<'a>> {
        let mut entities = Vec::new();
        if let Some(registrar) = sponsor {
            entities.push(self.registrar(registrar));
        }
        let (blank, cards): (Vec<_>, Vec<_>) =
            self.visible.cards.iter().partition(|card| card.is_blank());
        for card in &cards {
            // A path by role is the one that the profile gives, but contacts in one role may differ.
            let path = match cards.iter().filter(|other| other.role == card.role).count() {
                1 => self.path_by_role(card),
                _ => format!("{}.entities[{}]", self.root, entities.len()),
            };
            entities.push(self.contact(card, &path));
        }
        for card in blank {
            self.redacted.push(redaction::whole(card, self.path_by_role(card)));
        }
        self.redacted.dedup();
        entities
    }

    fn path_by_role(&self, card: &ContactCard) -> String {
        format!("{}.entities[?(@.roles[0]=='{}')]", self.root, role(card).unwrap_or_default())
    }

    pub fn host(&self, host: &'a Host) -> NameServer<'a> {
        let mut server = self.host_within_domain(host);
        server.events = events(&host.provenance, None);
        if let Some(registrar) = self.visible.sponsor(&host.provenance) {
            server.entities.push(self.registrar(registrar));
        }
        server
    }

    /// It has no registrar or events.
    fn host_within_domain(&self, host: &'a Host) -> NameServer<'a> {
        NameServer {
            handle: host.roid.as_ref(),
            links: vec![self.own_link(ObjectKind::Host, &host.name)],
            status: statuses(&host.statuses),
            ..name_server(&host.name, host.addresses.iter().map(|row| &row.address))
        }
    }

    pub fn registrar(&self, registrar: &'a Registrar) -> Entity<'a> {
        let card = Jcard::named(registrar.title())
            .address(address_of(registrar))
            .contact_points(&registrar.contact_points);
        let mut entity = entity(Some("registrar"), card);
        let handle = self.visible.registrar_entity_handle(registrar);
        entity.links.push(self.own_link(ObjectKind::Registrar, &handle));
        entity.handle = Some(handle);
        if let Some(url) = web_url(registrar.url.as_deref()) {
            let mut about = self.rdap.link("about", url, "text/html");
            if let Some(base) = rdap_url(registrar) {
                about.value = base.into();
            }
            entity.links.push(about);
        }
        if let Some(id) = registrar.iana_id {
            let id = PublicId { identifier: id.to_string(), kind: "IANA Registrar ID" };
            entity.common.public_ids.push(id);
        }
        entity.entities.extend(registrar.detail.first().and_then(abuse_contact));
        entity
    }

    /// At the top of an answer. ICANN's checker takes an entity within that one for a second top,
    /// and faults it, so the abuse contact is a remark here.
    pub fn registrar_alone(&self, registrar: &'a Registrar) -> Entity<'a> {
        let mut entity = self.registrar(registrar);
        if !entity.entities.is_empty() {
            entity.entities.clear();
            let details = registrar.detail.iter();
            let ways = details.flat_map(|detail| [&detail.abuse_email, &detail.abuse_phone]);
            entity.remarks.push(Notice::new("Abuse contact", ways.filter_map(Option::as_deref)));
        }
        entity
    }

    /// `path` is its place in the answer, as JSONPath.
    pub fn contact(&mut self, card: &'a ContactCard, path: &str) -> Entity<'a> {
        self.redacted.extend(redaction::of(card, path));
        let jcard = Jcard::named(card.name().unwrap_or_default())
            .text("org", card.organization())
            .address(card.address())
            .contact_points(&card.contact_points);
        let mut entity = entity(role(card), jcard);
        entity.status = statuses(&card.statuses);
        entity.events = events(&card.provenance, None);
        entity.handle =
            self.visible.contact_entity_handle(card, self.rdap.context.settings().gtld_profile);
        if let Some(handle) = &entity.handle
            && card.link().is_some()
        {
            entity.links.push(self.own_link(ObjectKind::Contact, handle));
        }
        entity
    }
}

fn entity<'a>(role: Option<&'static str>, vcard_array: Jcard<'a>) -> Entity<'a> {
    Entity {
        entities: Vec::new(),
        events: Vec::new(),
        handle: None,
        links: Vec::new(),
        common: Common::of_class("entity"),
        remarks: Vec::new(),
        roles: role.into_iter().collect(),
        status: Vec::new(),
        vcard_array,
    }
}

fn abuse_contact(detail: &RegistrarDetail) -> Option<Entity<'_>> {
    if detail.abuse_email.is_none() && detail.abuse_phone.is_none() {
        return None;
    }
    let card = Jcard::named("Abuse contact")
        .number("voice", detail.abuse_phone.as_deref(), None)
        .text("email", detail.abuse_email.as_deref());
    Some(entity(Some("abuse"), card))
}

fn rdap_url(registrar: &Registrar) -> Option<String> {
    web_url(registrar.detail.first()?.rdap_url.as_deref())
}

/// Of which only the name and the addresses are known.
fn name_server<'a>(
    name: &'a DomainName,
    addresses: impl Iterator<Item = &'a IpAddress>,
) -> NameServer<'a> {
    let (v4, v6) = addresses.map(|address| address.ip).partition(|ip| ip.is_ipv4());
    NameServer {
        entities: Vec::new(),
        events: Vec::new(),
        handle: None,
        ip_addresses: IpAddresses { v4, v6 },
        ldh_name: name,
        links: Vec::new(),
        common: Common::of_class("nameserver"),
        status: Vec::new(),
        unicode_name: name.unicode(),
    }
}

fn events(provenance: &Provenance, expires_at: Option<Timestamp>) -> Vec<Event> {
    let all = [
        ("registration", provenance.created_at),
        ("expiration", expires_at),
        ("last changed", provenance.updated_at),
        ("transfer", provenance.transferred_at),
    ];
    all.into_iter().filter_map(|(action, date)| Some(Event { action, date: date? })).collect()
}

/// RFC 8056: EPP's words taken apart, but for two.
fn status(word: &str) -> String {
    match word {
        "ok" => "active".to_owned(),
        "linked" => "associated".to_owned(),
        _ => {
            let mut words = String::with_capacity(word.len() + 2);
            for letter in word.chars() {
                if letter.is_ascii_uppercase() {
                    words.push(' ');
                }
                words.push(letter.to_ascii_lowercase());
            }
            words
        }
    }
}

fn statuses(entries: &[StatusEntry]) -> Vec<String> {
    entries.iter().map(|entry| status(entry.status.word())).collect()
}

fn role(card: &ContactCard) -> Option<&'static str> {
    card.role.map(|role| match role {
        "admin" => "administrative",
        "tech" => "technical",
        same => same,
    })
}

/// The other names of a domain's IDN set, grouped by how they stand to it.
fn variants<'a>(visible: &'a RedactedRecord, domain: &'a model::Domain) -> Vec<Variants<'a>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (name, state) in &visible.variants {
        let relation = match state {
            None => ["registered", "conjoined"],
            Some(NameState::Mirrored) => ["unregistered", "conjoined"],
            Some(_) => ["unregistered", "registration restricted"],
        };
        let variant = VariantName { ldh_name: name, unicode_name: name.unicode() };
        groups.entry(relation).or_default().push(variant);
    }
    let idn_table = domain.idn_table.as_ref();
    let group = |(relation, variant_names)| Variants { idn_table, relation, variant_names };
    groups.into_iter().map(group).collect()
}

fn secure_dns(domain: &model::Domain) -> SecureDns<'_> {
    let ds_data = domain.ds.iter().map(|ds| DsData {
        algorithm: ds.algorithm,
        digest: &ds.digest,
        digest_type: ds.digest_type,
        key_tag: ds.key_tag,
    });
    let key_data = domain.keys.iter().map(|key| KeyData {
        algorithm: key.algorithm,
        flags: key.flags,
        protocol: key.protocol,
        public_key: &key.public_key,
    });
    SecureDns {
        delegation_signed: domain.is_signed(),
        ds_data: ds_data.collect(),
        key_data: key_data.collect(),
        max_sig_life: domain.max_signature_life,
    }
}
