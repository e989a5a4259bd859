//! The `object` elements of the REST draft.

use crate::format::epp;
use crate::model::{Domain, History};
use crate::serve::dialect::item::Item;
use crate::serve::dialect::parties;
use crate::serve::dialect::tree::Node;
use crate::serve::dialect::web::Links;
use crate::serve::disclosure::Shown;

pub fn node(links: Links, shown: &Shown, item: Item) -> Node {
    let object = |prefix: &'static str, declaration, kind: &str, key: &str| {
        let namespace = format_args!("urn:ietf:params:xml:ns:rws{kind}-1.0");
        Node::new("object")
            .prefixed(prefix)
            .with(declaration, namespace)
            .with("href", links.to(prefix, key))
    };
    match item {
        Item::Domain(own) => {
            domain(object("domain", "xmlns:domain", "Domain", &own.name), links, shown, own)
        }
        Item::Host(host) => {
            let node =
                object("host", "xmlns:host", "Host", &host.name).fill(|out| epp::host(out, host));
            history(node, links, &host.history)
        }
        Item::Contact(card) => {
            let node = object(
                "contact",
                "xmlns:contact",
                "Contact",
                card.handle.as_deref().unwrap_or_default(),
            );
            history(parties::contact(node, card, None), links, &card.history)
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

fn domain(node: Node, links: Links, shown: &Shown, domain: &Domain) -> Node {
    let (mut registrant, mut contacts) = (None, Vec::new());
    for (role, handle) in
        shown.cards.iter().filter_map(|card| Some((card.role, card.handle.as_ref()?)))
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
    history(node, links, &domain.history)
        .value("exDate", domain.expires_at)
        .value("signed", Some(domain.is_signed()))
}

fn history(node: Node, links: Links, history: &History) -> Node {
    let registrars = [
        ("sponsor", &history.registrar),
        ("created", &history.created_by),
        ("updated", &history.updated_by),
    ];
    node.each(registrars.into_iter().filter_map(|(role, handle)| {
        Some(reference(links, "registrar", Some(role), "registrar", handle.as_ref()?))
    }))
    .value("crDate", history.created_at)
    .value("upDate", history.updated_at)
    .value("trDate", history.transferred_at)
}
