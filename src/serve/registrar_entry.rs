//! A `[[lookup.registrar]]` section of the configuration.

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::access::{Client, Fingerprint, Range};
use super::quota::Limit;
use crate::model::DomainName;

/// Addresses and certificates that belong to one registrar.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RegistrarEntry {
    pub handle: String,
    /// With several databases, a TLD of the one whose handle it is.
    pub tld: Option<DomainName>,
    #[serde(default)]
    pub addresses: Vec<Range>,
    #[serde(default)]
    pub fingerprints: Vec<Fingerprint>,
    #[serde(default)]
    pub limits: Limit,
}

impl RegistrarEntry {
    /// Refuses entries under which a caller would be nobody, or two parties at once.
    pub fn validate(all: &[Self], clients: &[Client]) -> Result<()> {
        for (at, entry) in all.iter().enumerate() {
            let Self { handle, addresses, fingerprints, .. } = entry;
            ensure!(
                addresses.len() + fingerprints.len() > 0,
                "the registrar {handle:?} has neither addresses nor fingerprints"
            );
            for client in clients {
                ensure!(
                    !fingerprints.contains(&client.fingerprint),
                    "the registrar {handle:?} has the fingerprint of the client {:?}. Remove one of them",
                    client.name
                );
            }
            for other in &all[..at] {
                let overlaps = |Range(one): &Range| {
                    other.addresses.iter().any(|Range(two)| one.contains(two) || two.contains(one))
                };
                ensure!(
                    !addresses.iter().any(overlaps)
                        && !fingerprints.iter().any(|own| other.fingerprints.contains(own)),
                    "the registrars {:?} and {handle:?} share an address or a fingerprint. Give it to one of them",
                    other.handle
                );
            }
        }
        Ok(())
    }
}
