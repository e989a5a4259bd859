//! The kinds of object in a deposit, and sets of their keys.

use std::collections::HashSet;

use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::namespaces::*;

/// In the order in which we write them: each refers only to those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Registrar,
    IdnTable,
    Contact,
    Host,
    Domain,
    ReservedName,
}

impl Kind {
    pub const ALL: [Self; 6] = [
        Self::Registrar,
        Self::IdnTable,
        Self::Contact,
        Self::Host,
        Self::Domain,
        Self::ReservedName,
    ];

    /// Its relation, its namespace, and the element by which a deletion names it.
    fn facts(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Registrar => ("registrar", REGISTRAR, "id"),
            Self::IdnTable => ("idn_table", IDN, "id"),
            Self::Contact => ("contact", CONTACT, "id"),
            Self::Host => ("host", HOST, "name"),
            Self::Domain => ("domain", DOMAIN, "name"),
            Self::ReservedName => ("reserved_name", NNDN, "aName"),
        }
    }

    pub fn noun(self) -> &'static str {
        self.facts().0
    }

    pub fn namespace(self) -> &'static str {
        self.facts().1
    }

    pub fn key_element(self) -> &'static str {
        self.facts().2
    }
}

/// Each key costs twelve bytes: a hash long enough that none is ever taken for another.
#[derive(Default)]
pub struct Keys(HashSet<[u32; 3]>);

fn hash(kind: Kind, key: &[u8]) -> [u32; 3] {
    let hash = xxh3_128_with_seed(key, kind as u64);
    [hash as u32, (hash >> 32) as u32, (hash >> 64) as u32]
}

impl Keys {
    pub fn add(&mut self, kind: Kind, key: impl AsRef<[u8]>) {
        self.0.insert(hash(kind, key.as_ref()));
    }

    pub fn has(&self, kind: Kind, key: impl AsRef<[u8]>) -> bool {
        self.0.contains(&hash(kind, key.as_ref()))
    }
}
