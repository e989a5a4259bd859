//! The kinds of object that a registry's documents hold.

use std::fmt;

use serde::Serialize;

/// A kind of object. Each refers only to those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ObjectKind {
    Registrar,
    IdnTable,
    Contact,
    Host,
    Domain,
    ReservedName,
}

impl ObjectKind {
    pub const ALL: [Self; 6] = [
        Self::Registrar,
        Self::IdnTable,
        Self::Contact,
        Self::Host,
        Self::Domain,
        Self::ReservedName,
    ];

    /// The kind whose own relation has this name.
    pub fn of(noun: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.noun() == noun)
    }

    /// The name of its own relation.
    pub const fn noun(self) -> &'static str {
        match self {
            Self::Registrar => "registrar",
            Self::IdnTable => "idn_table",
            Self::Contact => "contact",
            Self::Host => "host",
            Self::Domain => "domain",
            Self::ReservedName => "reserved_name",
        }
    }
}

impl fmt::Display for ObjectKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.noun())
    }
}
