//! Which namespaces the RFCs give a deposit.

use crate::format::rde::namespaces::{ALL, EPP_HOST, GRACE};

/// Those of the CSV model and of shared types, after `urn:ietf:params:xml:ns:`.
const FURTHER: [&str; 9] = [
    "rdeCsv-1.0",
    "csvDomain-1.0",
    "csvHost-1.0",
    "csvContact-1.0",
    "csvRegistrar-1.0",
    "csvIDN-1.0",
    "csvNNDN-1.0",
    "rdeDnrdCommon-1.0",
    "eppcom-1.0",
];

/// Whether the schemas of RFC 8909 and RFC 9022 define or import the namespace.
pub fn is_standard_namespace(uri: &str) -> bool {
    let name = uri.strip_prefix("urn:ietf:params:xml:ns:");
    ALL.contains(&uri)
        || [EPP_HOST, GRACE].contains(&uri)
        || name.is_some_and(|name| FURTHER.contains(&name))
}
