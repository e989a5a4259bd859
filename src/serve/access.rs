//! Who is asking, and so in which tier. Whatever cannot be established counts as the public.

use std::net::{IpAddr, Ipv6Addr};

use ipnet::IpNet;
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use sha2::{Digest, Sha256};

use super::Lookup;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tier {
    Public,
    /// The public, reading HTML.
    Web,
    Registrar,
    Special(View),
}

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
pub struct Range(IpNet);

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
    #[serde(deserialize_with = "fingerprint")]
    fingerprint: [u8; 32],
    view: View,
}

fn fingerprint<'de, D: Deserializer<'de>>(deserializer: D) -> Result<[u8; 32], D::Error> {
    let bytes = hex::decode(String::deserialize(deserializer)?.replace([':', ' '], "")).ok();
    bytes.and_then(|bytes| bytes.try_into().ok()).ok_or_else(|| {
        Error::custom("a fingerprint is the certificate's SHA-256, in 64 hexadecimal digits")
    })
}

/// Whose limits a query counts against.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Account {
    Network(IpAddr),
    /// A place in the list of clients.
    Client(usize),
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

#[derive(Clone, Copy)]
pub struct Caller {
    pub address: IpAddr,
    pub tier: Tier,
    pub account: Account,
}

fn is_among(ranges: &[Range], address: IpAddr) -> bool {
    ranges.iter().any(|range| range.0.contains(&address.to_canonical()))
}

impl Lookup {
    pub(super) fn is_proxy(&self, address: IpAddr) -> bool {
        is_among(&self.proxies, address)
    }

    /// A proxy is never a registrar itself, or one that forgot to name its client would show
    /// contacts to everyone.
    pub(super) fn caller(&self, address: IpAddr) -> Caller {
        let is_registrar = is_among(&self.registrars, address) && !self.is_proxy(address);
        let tier = if is_registrar { Tier::Registrar } else { Tier::Public };
        Caller { address: address.to_canonical(), tier, account: Account::of(address) }
    }

    /// `certificate` has passed the TLS handshake. One that is not listed gains nothing.
    pub(super) fn certified(&self, caller: Caller, certificate: &[u8]) -> Caller {
        let fingerprint: [u8; 32] = Sha256::digest(certificate).into();
        match self.client.iter().position(|client| client.fingerprint == fingerprint) {
            Some(at) => Caller {
                tier: Tier::Special(self.client[at].view),
                account: Account::Client(at),
                ..caller
            },
            None => caller,
        }
    }

    /// Follows `X-Forwarded-For` from its end, for as long as a proxy of ours is speaking.
    pub(super) fn forwarded<'a>(
        &self,
        mut caller: Caller,
        last_first: impl Iterator<Item = &'a str>,
    ) -> Caller {
        for hop in last_first.map(str::trim) {
            let address = hop
                .parse()
                .ok()
                .or_else(|| hop.parse::<std::net::SocketAddr>().ok().map(|hop| hop.ip()));
            match address.filter(|_| self.is_proxy(caller.address)) {
                Some(address) => caller = self.caller(address),
                None => break,
            }
        }
        caller
    }

    /// The .nz form `ip:::name` changes whose limits apply, and never raises the tier.
    pub(super) fn rewritten(&self, caller: Caller, claimed: IpAddr) -> Option<Caller> {
        self.is_proxy(caller.address).then(|| Caller { tier: Tier::Public, ..self.caller(claimed) })
    }
}
