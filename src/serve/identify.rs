//! Who is asking, and so in which tier. Whatever cannot be established counts as the public.

use std::net::IpAddr;

use sha2::{Digest, Sha256};

use super::access::{Account, Caller, Range, Tier};
use super::settings::LookupSettings;

fn is_among(ranges: &[Range], address: IpAddr) -> bool {
    ranges.iter().any(|range| range.0.contains(&address.to_canonical()))
}

impl LookupSettings {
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
            match address {
                Some(address) if self.is_proxy(caller.address) => caller = self.caller(address),
                _ => break,
            }
        }
        caller
    }

    /// The .nz form `ip:::name` changes whose limits apply, and never raises the tier.
    pub(super) fn rewritten(&self, caller: Caller, claimed: IpAddr) -> Option<Caller> {
        self.is_proxy(caller.address).then(|| Caller { tier: Tier::Public, ..self.caller(claimed) })
    }
}
