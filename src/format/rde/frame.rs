//! What surrounds a deposit's objects: its root, menu, deletions and header.

use super::namespaces::*;
use super::pen::Pen;
use crate::format::xml::Xml;
use crate::model::ObjectKind;
use crate::model::{DomainName, Heading};

pub const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
pub const END: &str = "</rde:contents>\n</rde:deposit>\n";

/// The registry's total of each namespace that a deposit mentions.
pub type Totals = Vec<(&'static str, u64)>;

pub fn type_of(heading: &Heading) -> &'static str {
    if heading.is_full() { "FULL" } else { "DIFF" }
}

/// Up to the end of the menu. Only the namespaces that the menu's objects use are declared.
pub fn start(xml: &mut Xml, heading: &Heading, totals: &Totals) {
    let pen = &mut Pen { xml: xml.markup(DECLARATION), prefix: "rde" };
    pen.tag("deposit")
        .attribute("type", Some(type_of(heading)))
        .attribute("id", Some(&*heading.id));
    pen.attribute("prevId", heading.follows.first().map(String::as_str))
        .attribute("resend", Some(&heading.revision).filter(|resend| **resend > 0));
    let has = |namespace| totals.iter().any(|(listed, _)| *listed == namespace);
    for namespace in ALL {
        let is_used = match namespace {
            RDE | HEADER | EPP_DOMAIN => true,
            EPP | SEC_DNS => has(EPP_PARAMS),
            EPP_CONTACT => has(CONTACT),
            _ => has(namespace),
        };
        if is_used {
            pen.xml
                .markup("\n  xmlns:")
                .markup(prefix(namespace))
                .markup("=\"")
                .markup(namespace)
                .markup("\"");
        }
    }
    pen.enter().xml.markup("\n");
    pen.leaf("watermark", &heading.as_of).open("rdeMenu").leaf("version", "1.0");
    for (namespace, _) in totals {
        pen.leaf("objURI", *namespace);
    }
    pen.end("rdeMenu");
}

pub fn deletion(xml: &mut Xml, kind: ObjectKind, id: &str) {
    let key = match kind {
        ObjectKind::Host | ObjectKind::Domain => "name",
        ObjectKind::ReservedName => "aName",
        ObjectKind::Registrar | ObjectKind::IdnTable | ObjectKind::Contact => "id",
    };
    Pen { xml, prefix: prefix(namespace_of(kind)) }.open("delete").leaf(key, id).end("delete");
}

pub fn header(xml: &mut Xml, tld: &DomainName, totals: &Totals) {
    let pen = &mut Pen { xml, prefix: "rdeHeader" };
    pen.open("header").leaf("tld", tld);
    for (namespace, count) in totals {
        pen.tag("count").attribute("uri", Some(*namespace)).holding("count", Some(count));
    }
    pen.end("header");
}
