//! The namespaces of a deposit, and the prefixes that the RFCs' examples give them.

use crate::model::ObjectKind;

pub const RDE: &str = "urn:ietf:params:xml:ns:rde-1.0";
pub const HEADER: &str = "urn:ietf:params:xml:ns:rdeHeader-1.0";
pub const DOMAIN: &str = "urn:ietf:params:xml:ns:rdeDomain-1.0";
pub const HOST: &str = "urn:ietf:params:xml:ns:rdeHost-1.0";
pub const CONTACT: &str = "urn:ietf:params:xml:ns:rdeContact-1.0";
pub const REGISTRAR: &str = "urn:ietf:params:xml:ns:rdeRegistrar-1.0";
pub const IDN: &str = "urn:ietf:params:xml:ns:rdeIDN-1.0";
pub const NNDN: &str = "urn:ietf:params:xml:ns:rdeNNDN-1.0";
pub const EPP_PARAMS: &str = "urn:ietf:params:xml:ns:rdeEppParams-1.0";
pub const POLICY: &str = "urn:ietf:params:xml:ns:rdePolicy-1.0";
pub const EPP: &str = "urn:ietf:params:xml:ns:epp-1.0";
pub const EPP_DOMAIN: &str = "urn:ietf:params:xml:ns:domain-1.0";
pub const EPP_CONTACT: &str = "urn:ietf:params:xml:ns:contact-1.0";
pub const EPP_HOST: &str = "urn:ietf:params:xml:ns:host-1.0";
pub const GRACE: &str = "urn:ietf:params:xml:ns:rgp-1.0";
pub const SEC_DNS: &str = "urn:ietf:params:xml:ns:secDNS-1.1";
pub const CSV: &str = "urn:ietf:params:xml:ns:rdeCsv-1.0";
pub const CSV_DOMAIN: &str = "urn:ietf:params:xml:ns:csvDomain-1.0";
pub const CSV_HOST: &str = "urn:ietf:params:xml:ns:csvHost-1.0";
pub const CSV_CONTACT: &str = "urn:ietf:params:xml:ns:csvContact-1.0";
pub const CSV_REGISTRAR: &str = "urn:ietf:params:xml:ns:csvRegistrar-1.0";
pub const CSV_IDN: &str = "urn:ietf:params:xml:ns:csvIDN-1.0";
pub const CSV_NNDN: &str = "urn:ietf:params:xml:ns:csvNNDN-1.0";

/// Those of the XML model.
pub const ALL: [&str; 14] = [
    RDE,
    HEADER,
    DOMAIN,
    HOST,
    CONTACT,
    REGISTRAR,
    IDN,
    NNDN,
    EPP_PARAMS,
    POLICY,
    EPP,
    EPP_DOMAIN,
    EPP_CONTACT,
    SEC_DNS,
];

/// `rdeDomain` for the namespace of domains, and so on.
pub fn prefix(namespace: &str) -> &str {
    let name = namespace.rsplit(':').next().unwrap_or(namespace);
    name.split('-').next().unwrap_or(name)
}

pub fn namespace_of(kind: ObjectKind) -> &'static str {
    match kind {
        ObjectKind::Registrar => REGISTRAR,
        ObjectKind::IdnTable => IDN,
        ObjectKind::Contact => CONTACT,
        ObjectKind::Host => HOST,
        ObjectKind::Domain => DOMAIN,
        ObjectKind::ReservedName => NNDN,
    }
}

pub fn csv_namespace_of(kind: ObjectKind) -> &'static str {
    match kind {
        ObjectKind::Registrar => CSV_REGISTRAR,
        ObjectKind::IdnTable => CSV_IDN,
        ObjectKind::Contact => CSV_CONTACT,
        ObjectKind::Host => CSV_HOST,
        ObjectKind::Domain => CSV_DOMAIN,
        ObjectKind::ReservedName => CSV_NNDN,
    }
}

/// The kind of object that has this namespace in the XML model.
pub fn kind_in_xml(namespace: &str) -> Option<ObjectKind> {
    ObjectKind::ALL.into_iter().find(|kind| namespace_of(*kind) == namespace)
}

/// The kind of object that has this namespace in the CSV model.
pub fn kind_in_csv(namespace: &str) -> Option<ObjectKind> {
    ObjectKind::ALL.into_iter().find(|kind| csv_namespace_of(*kind) == namespace)
}

/// Exchanges the two models' namespaces for the kinds `in_csv`, and leaves any other as it is. The
/// rules know each kind by its XML namespace, so this leads from a deposit's URI to theirs, and back.
pub fn exchanged<'a>(namespace: &'a str, in_csv: &[ObjectKind]) -> &'a str {
    for kind in in_csv {
        if namespace == namespace_of(*kind) {
            return csv_namespace_of(*kind);
        }
        if namespace == csv_namespace_of(*kind) {
            return namespace_of(*kind);
        }
    }
    namespace
}

/// The name of an object's element in the XML model.
pub fn element_of(kind: ObjectKind) -> &'static str {
    match kind {
        ObjectKind::IdnTable => "idnTableRef",
        ObjectKind::ReservedName => "NNDN",
        _ => kind.noun(),
    }
}
