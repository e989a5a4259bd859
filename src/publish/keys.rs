//! The keys of a feed: ours, from the `[signing]` section, and its recipients'.

use std::num::NonZero;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::Deserialize;

use super::feed::Feed;
use super::ledger::Party;
use crate::seal::{Expiry, RecipientKey, Sealer, SigningKey};
use crate::support::error::usage;
use crate::support::secret::{PASSPHRASE_VARIABLE, Secret};

/// The `[signing]` section of the configuration.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Signing {
    pub key: PathBuf,
    pub passphrase_file: Option<PathBuf>,
}

impl Signing {
    pub fn relative_to(self, base: &Path) -> Self {
        Self {
            key: base.join(self.key),
            passphrase_file: self.passphrase_file.map(|f| base.join(f)),
        }
    }
}

/// A feed's keys, loaded and found fit.
pub struct FeedKeys {
    pub sealer: Sealer,
    /// Whom the sealer encrypts to.
    pub party: Party,
    /// What about the keys or the feed works today, and needs a person all the same.
    pub warnings: Vec<String>,
}

impl FeedKeys {
    pub fn load(signing: Option<&Signing>, feed: &Feed, cores: NonZero<usize>) -> Result<Self> {
        let own = signing.context("the configuration has no [signing] key").map_err(usage)?;
        let passphrase = Secret::load(own.passphrase_file.as_deref(), PASSPHRASE_VARIABLE)?;
        let key = SigningKey::load(&own.key, passphrase.as_ref(), feed.legacy_keys)?;
        let (recipients, party) = recipients(feed)?;
        let mut warnings = warnings(signing, feed);
        if party.keys.iter().all(|recipient| *recipient == key.fingerprint) {
            let what =
                "its only recipient is our own signing key, so nobody else can open its sets";
            warnings.push(what.to_owned());
        }
        Ok(Self { sealer: Sealer::new(key, recipients, cores.get()), party, warnings })
    }
}

/// Whom the configuration sends a feed to. None while a recipient's key cannot be used.
pub fn party(feed: &Feed) -> Option<Party> {
    recipients(feed).ok().map(|(_, party)| party)
}

fn recipients(feed: &Feed) -> Result<(Vec<RecipientKey>, Party)> {
    let keys = feed.recipients.iter().map(|path| RecipientKey::load(path, feed.legacy_keys));
    let keys = keys.collect::<Result<Vec<_>>>()?;
    let party = Party {
        destination: feed.destination.identity().to_owned(),
        keys: keys.iter().map(|key| key.fingerprint.clone()).collect(),
    };
    Ok((keys, party))
}

pub fn expiries(signing: Option<&Signing>, feed: &Feed) -> Vec<Expiry> {
    let own = signing.iter().filter_map(|signing| Expiry::of_signing(&signing.key));
    own.chain(feed.recipients.iter().filter_map(|path| Expiry::of_encryption(path))).collect()
}

/// Those that need no key to be unlocked.
pub fn warnings(signing: Option<&Signing>, feed: &Feed) -> Vec<String> {
    let expiring = expiries(signing, feed);
    expiring.iter().filter_map(Expiry::warning).chain(feed.format.warning(feed.options())).collect()
}
