//! A name server that is an object of its own.

use std::net::IpAddr;

use super::cell::Cell;
use super::relation::Fields;
use super::{
    DomainName, FurtherReason, Handle, Provenance, Status, StatusEntry, Text, Type, Value, ZoneLink,
};

object! {
    /// A host object, to which any number of domains may refer.
    Host in "host" (name: DomainName) {
        /// Absent for a name server that a whois-data set knows only by its name.
        roid: Option<Handle> => Essential,
        provenance: Provenance => Essential(registrar),
    } {
        statuses: StatusEntry = Deposit "host_status" => Essential,
        addresses: HostAddress = Deposit "host_address",
        reasons: FurtherReason = Deposit "host_status_reason" => Transient,
        namesakes: Namesake = Deposit "host_namesake" => Transient,
        zones: ZoneLink = Operator "host_zone",
    }
}

record! {
    /// Another host object of the same name, which RFC 9022 allows where the ROIDs differ. Its
    /// statuses and its addresses are each parted by spaces.
    Namesake {
        roid: Handle,
        provenance: Provenance,
        statuses: Option<Text>,
        addresses: Option<Text>,
    }
}

impl Namesake {
    /// None for a host that has no ROID.
    pub fn of(host: &Host) -> Option<Self> {
        let statuses: Vec<_> = host.statuses.iter().map(|entry| entry.status.word()).collect();
        let addresses: Vec<_> =
            host.addresses.iter().map(|row| row.address.text.as_str()).collect();
        let joined = |words: Vec<&str>| (!words.is_empty()).then(|| words.join(" ").into());
        let roid = host.roid.clone()?;
        let provenance = host.provenance.clone();
        Some(Self { roid, provenance, statuses: joined(statuses), addresses: joined(addresses) })
    }

    /// As the object that it is.
    pub fn host(&self, name: &DomainName) -> Host {
        let [statuses, addresses] = [&self.statuses, &self.addresses]
            .map(|words| words.as_deref().unwrap_or_default().split_ascii_whitespace());
        Host {
            roid: Some(self.roid.clone()),
            provenance: self.provenance.clone(),
            statuses: statuses.filter_map(Status::from_column).map(Into::into).collect(),
            addresses: addresses
                .filter_map(IpAddress::from_text)
                .map(|address| HostAddress { address })
                .collect(),
            ..Host::new(name.clone())
        }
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
