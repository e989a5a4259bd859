//! The `object` elements of the REST draft.

use crate::format::epp;
use crate::model::{Domain, ObjectKind, Provenance};
use crate::serve::dialect::item::Item;
use crate::serve::dialect::parties;
use crate::serve::dialect::tree::Node;
use crate::serve::dialect::web::Links;
use crate::serve::disclosure::RedactedRecord;

pub fn node(links: Links, visible: &RedactedRecord, item: Item) -> Node {
    let object = |kind: ObjectKind, declaration, title: &str, key: Option<&str>| {
        let namespace = format_args!("urn:ietf:params:xml:ns:rws{title}-1.0");
        Node::new("object")
            .prefixed(kind.noun())
            .with(declaration, namespace)
            .maybe_with("href", key.map(|key| links.to(kind, key)))
    };
    match item {
        Item::Domain(own) => domain(
            object(ObjectKind::Domain, "xmlns:domain", "Domain", Some(&own.name)),
            links,
            visible,
            own,
        ),
        Item::Host(host) => {
            let node = object(ObjectKind::Host, "xmlns:host", "Host", Some(&host.name))
                .fill(|out| epp::host(out, host));
            provenance(node, links, &host.provenance)
        }
        Item::Contact(card) => {
            let node = object(ObjectKind::Contact, "xmlns:contact", "Contact", card.link());
            provenance(parties::contact(node, card, None), links, &card.provenance)
        }
        Item::Registrar(registrar) => parties::registrar(
            object(ObjectKind::Registrar, "xmlns:registrar", "Registrar", Some(&registrar.handle)),
            registrar,
            None,
        ),
    }
}

fn reference(
    links: Links,
    name: &'static str,
    role: Option<&str>,
    kind: ObjectKind,
    key: &str,
) -> Node {
    Node::leaf(name, key).maybe_with("type", role).with("href", links.to(kind, key))
}

fn domain(node: Node, links: Links, visible: &RedactedRecord, domain: &Domain) -> Node {
    let mut registrant = None;
    let mut contacts = Vec::new();
    for card in &visible.cards {
        let Some(handle) = &card.handle else { continue };
        let node = |name, role: Option<&str>| {
            let href = card.link().map(|handle| links.to(ObjectKind::Contact, handle));
            Node::leaf(name, handle).maybe_with("type", role).maybe_with("href", href)
        };
        match card.role {
            Some("registrant") => registrant = Some(node("registrant", None)),
            role => contacts.push(node("contact", role)),
        }
    }
    let servers = domain.distinct_name_servers().fold(Node::new("ns"), |list, server| {
        if server.is_attribute() {
            list.fill(|out| epp::host_attribute(out, domain, &server.host))
        } else {
            list.each([reference(links, "hostObj", None, ObjectKind::Host, &server.host)])
        }
    });
    let node = node
        .value("name", Some(&domain.name))
        .value("uName", domain.name.unicode())
        .value("roid", Some(&domain.roid))
        .fill(|out| epp::statuses(out, &domain.statuses))
        .each(
            domain.grace.iter().map(|entry| Node::new("rgpStatus").with("s", entry.status.word())),
        )
        .value("locked", visible.is_locked.then_some(true))
        .child(registrant)
        .each(contacts)
        .child(servers.filled());
    provenance(node, links, &domain.provenance)
        .value("exDate", domain.expires_at)
        .value("signed", visible.is_signed(domain))
}

fn provenance(node: Node, links: Links, provenance: &Provenance) -> Node {
    let registrars = [
        ("sponsor", &provenance.registrar),
        ("created", &provenance.created_by),
        ("updated", &provenance.updated_by),
    ];
    node.each(registrars.into_iter().filter_map(|(role, handle)| {
        Some(reference(links, "registrar", Some(role), ObjectKind::Registrar, handle.as_ref()?))
    }))
    .value("crDate", provenance.created_at)
    .value("upDate", provenance.updated_at)
    .value("trDate", provenance.transferred_at)
}
