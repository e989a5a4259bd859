//! Which namespaces the RFCs give a deposit.

use crate::format::rde::namespaces::{
    ALL, CSV, EPP_HOST, EPP_PARAMS, GRACE, HEADER, POLICY, kind_in_csv, kind_in_xml,
};

/// Those that only define types for the others.
const OF_TYPES: [&str; 5] = [
    EPP_HOST,
    GRACE,
    CSV,
    "urn:ietf:params:xml:ns:rdeDnrdCommon-1.0",
    "urn:ietf:params:xml:ns:eppcom-1.0",
];

/// Whether RFC 9022 has objects in the namespace, so that a menu and a header may list it.
pub fn is_object_namespace(uri: &str) -> bool {
    [HEADER, EPP_PARAMS, POLICY].contains(&uri) || kind_in_xml(uri).or(kind_in_csv(uri)).is_some()
}

/// Whether the schemas of RFC 8909 and RFC 9022 define or import the namespace.
pub fn is_standard_namespace(uri: &str) -> bool {
    is_object_namespace(uri) || ALL.contains(&uri) || OF_TYPES.contains(&uri)
}
