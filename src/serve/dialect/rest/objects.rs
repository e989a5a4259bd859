//! The `object` elements of the REST draft.

use crate::format::epp;
use crate::model::{Domain, Provenance};
use crate::serve::dialect::item::Item;
use crate::serve::dialect::parties;
use crate::serve::dialect::tree::Node;
use crate::serve::dialect::web::Links;
use crate::serve::disclosure::RedactedRecord;

pub fn node(links: Links, visible: &RedactedRecord, item: Item) -> Node {
    let object = |prefix: &'static str, declaration, kind: &str, key: &str| {
        let namespace = format_args!("urn:ietf:params:xml:ns:rws{kind}-1.0");
        Node::new("object")
            .prefixed(prefix)
            .with(declaration, namespace)
            .with("href", links.to(prefix, key))
    };
    match item {
        Item::Domain(own) => {
            domain(object("domain", "xmlns:domain", "Domain", &own.name), links, visible, own)
        }
        Item::Host(host) => {
            let node =
                object("host", "xmlns:host", "Host", &host.name).fill(|out| epp::host(out, host));
            provenance(node, links, &host.provenance)
        }
        Item::Contact(card) => {
            let node = object(
                "contact",
                "xmlns:contact",
                "Contact",
                card.handle.as_deref().unwrap_or_default(),
            );
            provenance(parties::contact(node, card, None), links, &card.provenance)
        }
        Item::Registrar(registrar) => parties::registrar(
            object("registrar", "xmlns:registrar", "Registrar", &registrar.handle),
            registrar,
            None,
        ),
    }
}

fn reference(links: Links, name: &'static str, role: Option<&str>, kind: &str, key: &str) -> Node {
    Node::leaf(name, key).maybe_with("type", role).with("href", links.to(kind, key))
}

fn domain(node: Node, links: Links, visible: &RedactedRecord, domain: &Domain) -> Node {
    let (mut registrant, mut contacts) = (None, Vec::new());
    for (role, handle) in
        visible.cards.iter().filter_map(|card| Some((card.role, card.handle.as_ref()?)))
    {
        match role {
            Some("registrant") => {
                registrant = Some(reference(links, "registrant", None, "contact", handle))
            }
            _ => contacts.push(reference(links, "contact", role, "contact", handle)),
        }
    }
    let servers = domain.distinct_name_servers().fold(Node::new("ns"), |list, server| match server
        .is_attribute()
    {
        true => list.fill(|out| epp::host_attribute(out, domain, &server.host)),
        false => list.each([reference(links, "hostObj", None, "host", &server.host)]),
    });
    let node = node
        .value("name", Some(&domain.name))
        .value("uName", domain.name.unicode())
        .value("roid", Some(&domain.roid))
        .fill(|out| epp::statuses(out, &domain.statuses))
        .each(
            domain.grace.iter().map(|entry| Node::new("rgpStatus").with("s", entry.status.word())),
        )
        .child(registrant)
        .each(contacts)
        .child(servers.filled());
    provenance(node, links, &domain.provenance)
        .value("exDate", domain.expires_at)
        .value("signed", Some(domain.is_signed()))
}

fn provenance(node: Node, links: Links, provenance: &Provenance) -> Node {
    let registrars = [
        ("sponsor", &provenance.registrar),
        ("created", &provenance.created_by),
        ("updated", &provenance.updated_by),
    ];
    node.each(registrars.into_iter().filter_map(|(role, handle)| {
        Some(reference(links, "registrar", Some(role), "registrar", handle.as_ref()?))
    }))
    .value("crDate", provenance.created_at)
    .value("upDate", provenance.updated_at)
    .value("trDate", provenance.transferred_at)
}
