//! Callers, and the tiers of access that they can have.

use std::net::{IpAddr, Ipv6Addr};

use ipnet::IpNet;
use serde::de::Error;
use serde::{Deserialize, Deserializer};

/// How much a caller may see, and which limits it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tier {
    Public,
    /// The public, reading HTML.
    Web,
    Registrar,
    Special(View),
}

/// Which of SIDN's special views a certificate's holder gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum View {
    Ca,
    Csi,
}

impl Tier {
    pub fn word(self) -> &'static str {
        match self {
            Tier::Public => "public",
            Tier::Web => "web",
            Tier::Registrar => "registrar",
            Tier::Special(_) => "special",
        }
    }

    pub fn is_registered(self) -> bool {
        matches!(self, Tier::Registrar | Tier::Special(_))
    }
}

/// A network, or one address.
#[derive(Clone, Copy)]
pub struct Range(pub IpNet);

impl<'de> Deserialize<'de> for Range {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let network = text.parse().ok().or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from));
        network.map(Self).ok_or_else(|| {
            Error::custom(format!("{text:?} is not an address or a range such as 192.0.2.0/24"))
        })
    }
}

/// A holder of a TLS client certificate.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Client {
    pub name: String,
    pub fingerprint: Fingerprint,
    pub view: View,
}

/// The SHA-256 of a TLS client certificate.
#[derive(Clone, Copy, PartialEq)]
pub struct Fingerprint(pub [u8; 32]);

impl<'de> Deserialize<'de> for Fingerprint {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = hex::decode(String::deserialize(deserializer)?.replace([':', ' '], "")).ok();
        bytes.and_then(|bytes| bytes.try_into().ok()).map(Self).ok_or_else(|| {
            Error::custom("a fingerprint is the certificate's SHA-256, in 64 hexadecimal digits")
        })
    }
}

/// Whose limits a query counts against.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Account {
    Network(IpAddr),
    /// An entry of the configuration, by a hash of what names it, which outlasts a reload.
    Entry(u64),
}

impl Account {
    /// One IPv6 customer has a whole /64.
    pub fn of(address: IpAddr) -> Self {
        Self::Network(match address.to_canonical() {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        })
    }
}

/// Who is asking, after proxies and certificates have been taken into account.
#[derive(Clone, Copy)]
pub struct Caller {
    pub address: IpAddr,
    pub tier: Tier,
    pub account: Account,
    /// Its place among the registrars' entries, or in the special tier among the clients.
    pub entry: Option<usize>,
}
