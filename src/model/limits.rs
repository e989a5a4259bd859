//! How much a document may hold. Readers refuse more, and writers leave the excess out.
//!
//! docs/limits.md states these.

/// How deep elements nest.
pub const DEPTH: usize = 32;
/// The bytes of one value: an element's text, or an attribute as it is written.
pub const VALUE_BYTES: usize = 1 << 20;
/// The bytes from the start of one object to the start of the next.
pub const OBJECT_BYTES: usize = 8 << 20;
/// The elements and attributes of one object.
pub const OBJECT_PARTS: usize = 100_000;
/// Different namespaces, prefixes in scope, and the bytes of a namespace.
pub const NAMESPACES: usize = 1024;
/// Those of one domain. The work on them grows as their square.
pub const NAME_SERVERS: usize = 1024;
/// The addresses that all domains together give one name server. Each is an element of its object.
pub const GLUE: usize = OBJECT_PARTS - 10;
/// Those of one deposit.
pub const POLICIES: usize = 1000;
/// The files that a deposit declares, and the members of an archive that come before its XML.
pub const FILES: usize = 10_000;
/// The bytes of such a file's name.
pub const FILE_NAME_BYTES: usize = 1024;
/// The CSV definitions of one deposit.
pub const CSV_DEFINITIONS: usize = 1000;
/// The fields of one CSV definition.
pub const CSV_FIELDS: usize = 256;
/// How often a deposit names one CSV file.
pub const CSV_FILE_USES: usize = 64;
/// The bytes of one row of a CSV file, in UTF-8.
pub const CSV_ROW_BYTES: usize = VALUE_BYTES;
/// The bytes of a key within a whois-data identifier. All of a domain's name servers fit one value.
pub const IDENTIFIER_BYTES: usize = 1000;

/// The most rows that one object may have in a relation.
pub fn rows(relation: &str) -> usize {
    match relation {
        "domain_nameserver" => NAME_SERVERS,
        "escrow_policy" => POLICIES,
        _ => OBJECT_PARTS,
    }
}

/// Refuses more name servers than a domain may have.
pub fn admit_name_servers(count: usize) -> anyhow::Result<()> {
    anyhow::ensure!(
        count <= NAME_SERVERS,
        "it has more name servers than the limit of {NAME_SERVERS}"
    );
    Ok(())
}
