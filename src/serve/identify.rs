//! Who is asking, and so in which tier. Whatever cannot be established counts as the public.

use std::net::IpAddr;

use xxhash_rust::xxh3::xxh3_64;

use super::access::{Account, Caller, Fingerprint, Range, Tier};
use super::registrar_entry::RegistrarEntry;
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
        let account = Account::of(address);
        let address = address.to_canonical();
        let public = Caller { address, tier: Tier::Public, account, entry: None };
        match self.registrar.iter().position(|entry| is_among(&entry.addresses, address)) {
            _ if self.is_proxy(address) => public,
            Some(at) => self.as_registrar(public, at),
            None if is_among(&self.registrars, address) => {
                Caller { tier: Tier::Registrar, ..public }
            }
            None => public,
        }
    }

    fn as_registrar(&self, caller: Caller, at: usize) -> Caller {
        let entry = &self.registrar[at];
        let name = format!("{} {}", entry.tld.as_deref().unwrap_or_default(), entry.handle);
        let account = Account::Entry(xxh3_64(name.as_bytes()));
        Caller { tier: Tier::Registrar, account, entry: Some(at), ..caller }
    }

    /// The certificate has passed the TLS handshake. One that is not listed gains nothing.
    pub(super) fn certified(&self, caller: Caller, fingerprint: Fingerprint) -> Caller {
        if let Some(at) = self.client.iter().position(|client| client.fingerprint == fingerprint) {
            let tier = Tier::Special(self.client[at].view);
            let account = Account::Entry(xxh3_64(&fingerprint.0));
            return Caller { tier, account, entry: Some(at), ..caller };
        }
        let entry =
            self.registrar.iter().position(|entry| entry.fingerprints.contains(&fingerprint));
        entry.map_or(caller, |at| self.as_registrar(caller, at))
    }

    /// The entry of a caller who is tied to one registrar.
    pub(super) fn entry_of(&self, caller: Caller) -> Option<&RegistrarEntry> {
        if caller.tier == Tier::Registrar { self.registrar.get(caller.entry?) } else { None }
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
