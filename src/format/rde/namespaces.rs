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
