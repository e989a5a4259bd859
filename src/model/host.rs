//! A name server that is an object of its own.

use std::net::IpAddr;

use super::cell::Cell;
use super::relation::Fields;
use super::{DomainName, Handle, Provenance, StatusEntry, Text, Type, Value};

object! {
    /// A host object, to which any number of domains may refer.
    Host in "host" (name: DomainName) {
        /// Absent for a name server that a whois-data set knows only by its name.
        roid: Option<Handle>,
        provenance: Provenance,
    } {
        statuses: StatusEntry = Deposit "host_status",
        addresses: HostAddress = Deposit "host_address",
    }
}

record! {
    /// One address of a host object.
    HostAddress { address: IpAddress }
}

/// An address, and the spelling in which the registry received it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct IpAddress {
    pub ip: IpAddr,
    pub text: Text,
}

impl Value for IpAddress {
    const TYPE: Type = Type::Text;
    const EXPECTED: &str = "an IP address";

    fn from_text(text: &str) -> Option<Self> {
        // PostgreSQL spells an `inet` with its mask.
        let text = text.trim_ascii();
        let mask = if text.contains(':') { "/128" } else { "/32" };
        let text = text.strip_suffix(mask).unwrap_or(text);
        Some(Self { ip: text.parse().ok()?, text: text.into() })
    }

    fn put(&self, row: &mut Vec<u8>) {
        Cell::Text(self.text.as_bytes()).put(row);
    }
}
