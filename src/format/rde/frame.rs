//! What surrounds a deposit's objects: its root, menu, deletions and header.

use super::element_writer::ElementWriter;
use super::namespaces::{
    ALL, CONTACT, EPP, EPP_CONTACT, EPP_DOMAIN, EPP_PARAMS, HEADER, RDE, SEC_DNS, namespace_of,
    prefix,
};
use crate::format::xml::Xml;
use crate::model::ObjectKind;
use crate::model::{DomainName, SetHeader, SetType};

pub const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
pub const END: &str = "</rde:contents>\n</rde:deposit>\n";

/// The registry's total of each namespace that a deposit mentions.
pub type Totals = Vec<(&'static str, u64)>;

pub fn type_of(header: &SetHeader) -> &'static str {
    match header.set_type {
        SetType::Full | SetType::Thin => "FULL",
        SetType::Differential => "DIFF",
        SetType::Cumulative => "INCR",
    }
}

/// Up to the end of the menu. Only the namespaces that the menu's objects use are declared.
pub fn start(xml: &mut Xml, header: &SetHeader, totals: &Totals) {
    let writer = &mut ElementWriter { xml: xml.markup(DECLARATION), prefix: "rde" };
    writer
        .tag("deposit")
        .attribute("type", Some(type_of(header)))
        .attribute("id", Some(&*header.id));
    writer
        .attribute("prevId", header.follows.first().map(String::as_str))
        .attribute("resend", Some(&header.revision).filter(|resend| **resend > 0));
    let has = |namespace| totals.iter().any(|(listed, _)| *listed == namespace);
    for namespace in ALL {
        let is_used = match namespace {
            RDE | HEADER | EPP_DOMAIN => true,
            EPP | SEC_DNS => has(EPP_PARAMS),
            EPP_CONTACT => has(CONTACT),
            _ => has(namespace),
        };
        if is_used {
            writer
                .xml
                .markup("\n  xmlns:")
                .markup(prefix(namespace))
                .markup("=\"")
                .markup(namespace)
                .markup("\"");
        }
    }
    writer.enter().xml.markup("\n");
    writer.leaf("watermark", &header.as_of).open("rdeMenu").leaf("version", "1.0");
    for (namespace, _) in totals {
        writer.leaf("objURI", *namespace);
    }
    writer.end("rdeMenu");
}

pub fn deletion(xml: &mut Xml, kind: ObjectKind, id: &str) {
    let key = match kind {
        ObjectKind::Host | ObjectKind::Domain => "name",
        ObjectKind::ReservedName => "aName",
        ObjectKind::Registrar | ObjectKind::IdnTable | ObjectKind::Contact => "id",
    };
    ElementWriter { xml, prefix: prefix(namespace_of(kind)) }
        .open("delete")
        .leaf(key, id)
        .end("delete");
}

pub fn header(xml: &mut Xml, tld: &DomainName, totals: &[(&str, u64)]) {
    let writer = &mut ElementWriter { xml, prefix: "rdeHeader" };
    writer.open("header").leaf("tld", tld);
    for (namespace, count) in totals {
        writer.tag("count").attribute("uri", Some(*namespace)).with_value("count", Some(count));
    }
    writer.end("header");
}
