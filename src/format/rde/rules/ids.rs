//! What the rules are called. An id is that of one of ICANN's test cases, or of the RFC's section.

use crate::model::ObjectKind;

pub const FILE_NAME: &str = "rde-01";
/// That a deposit is signed by the registry. This one cannot be switched off.
pub const SIGNATURE: &str = "rde-02";
pub const SCHEMA: &str = "rde-04";
pub const MENU: &str = "rde-05";
pub const COUNTS: &str = "rde-06";
pub const PARAMETERS: &str = "rde-13";
pub const POLICY: &str = "rde-14";
pub const CSV: &str = "rde-15";
pub const SECTION_8: &str = "rfc9022-8";

/// All that can be switched off.
pub const NAMES_AND_IDS: &[&str] = &[
    "rde-01",
    "rde-04",
    "rde-05",
    "rde-06",
    "rde-07",
    "rde-08",
    "rde-09",
    "rde-10",
    "rde-11",
    "rde-12",
    "rde-13",
    "rde-14",
    "rde-15",
    "rfc9022-8",
    "spec-2",
    "name",
    "schema",
    "unknown",
    "authInfo",
    "id",
    "menu",
    "count",
    "presence",
    "unique",
    "reference",
    "TLD",
    "syntax",
    "value",
    "status",
    "date",
    "data model",
    "host model",
    "glue",
    "DNSSEC",
    "U-label",
    "postal form",
    "country",
    "email",
    "IANA id",
    "URL",
    "eppParams",
    "policy",
    "watermark",
    "Sunday",
    "csv",
];

/// The test case for the objects of a kind.
pub fn id_of(kind: ObjectKind) -> &'static str {
    match kind {
        ObjectKind::Domain => "rde-07",
        ObjectKind::Host => "rde-08",
        ObjectKind::Contact => "rde-09",
        ObjectKind::Registrar => "rde-10",
        ObjectKind::IdnTable => "rde-11",
        ObjectKind::ReservedName => "rde-12",
    }
}
