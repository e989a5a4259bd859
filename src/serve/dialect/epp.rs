//! The pieces of EPP that REST's objects and the internationalised ones are both made of.

use crate::model::*;
use crate::serve::dialect::tree::Node;

pub fn statuses(entries: &[StatusEntry]) -> impl Iterator<Item = Node> {
    entries.iter().map(|entry| {
        let node = entry
            .reason
            .as_ref()
            .map_or(Node::new("status"), |reason| Node::leaf("status", reason));
        node.with("s", entry.status.word()).maybe_with("lang", entry.language.as_ref())
    })
}

pub fn ip(name: &'static str, address: &IpAddress) -> Node {
    Node::leaf(name, &address.text).with("ip", if address.ip.is_ipv4() { "v4" } else { "v6" })
}

pub fn attribute(domain: &Domain, host: &DomainName) -> Node {
    Node::new("hostAttr")
        .value("hostName", Some(host))
        .each(domain.glue_of(host).map(|address| ip("hostAddr", address)))
}

pub fn address(address: &Address) -> Vec<Node> {
    let rest = [
        ("city", &address.city),
        ("sp", &address.state),
        ("pc", &address.postal_code),
        ("cc", &address.country),
    ];
    let street = address.street().map(|line| Node::leaf("street", line).repeating());
    street
        .chain(rest.into_iter().filter_map(|(name, text)| Some(Node::leaf(name, text.as_ref()?))))
        .collect()
}

/// A contact's postal form, each element with `prefix`. None if all of it is withheld.
pub fn postal(postal: &Postal, prefix: &'static str) -> Option<Node> {
    let texts = [("name", &postal.name), ("org", &postal.organization)];
    let texts = texts.into_iter().filter_map(|(name, text)| Some(Node::leaf(name, text.as_ref()?)));
    let parts = texts.chain(Node::new("addr").children(address(&postal.address)).filled());
    Node::new("postalInfo")
        .with("type", postal.form.word())
        .children(parts.map(|part| part.prefixed(prefix)))
        .filled()
}

/// Adds phone, fax and e-mail.
pub fn reach(node: Node, reach: &Reach) -> Node {
    let number = |name, number: &Option<Text>, extension: &Option<Text>| {
        Some(Node::leaf(name, number.as_ref()?).maybe_with("x", extension.as_ref()))
    };
    node.child(number("voice", &reach.phone, &reach.phone_extension))
        .child(number("fax", &reach.fax, &reach.fax_extension))
        .value("email", reach.email.as_ref())
}

/// Adds all of a registrar that the two forms share. `prefix` is that of the lines of its address.
pub fn registrar(node: Node, registrar: &Registrar, prefix: &'static str) -> Node {
    let postal = registrar.postal.iter().map(|postal| {
        let lines = address(&postal.address).into_iter().map(|line| line.prefixed(prefix));
        Node::new("postalInfo")
            .with("type", postal.form.word())
            .child(Node::new("addr").children(lines))
    });
    let node = node
        .value("id", Some(&registrar.handle))
        .value("name", registrar.name.as_ref())
        .value("gurid", registrar.iana_id)
        .value("status", Some(registrar.status.as_deref().unwrap_or("ok")))
        .each(postal);
    reach(node, &registrar.reach)
        .value("url", registrar.url.as_ref())
        .child(
            Node::new("whoisInfo")
                .value("name", registrar.whois_server.as_ref())
                .value("url", registrar.whois_url.as_ref())
                .filled(),
        )
        .value("crDate", registrar.created_at)
        .value("upDate", registrar.updated_at)
}
