//! The keys of feeds: ours, and their recipients'.

use std::num::NonZero;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::feed::{Feed, Signing};
use super::ledger::Party;
use super::memo::Memo;
use crate::seal::{Algorithms, Expiry, RecipientKey, Sealer, SigningKey};
use crate::support::error::usage;
use crate::support::secret::{PASSPHRASE_VARIABLE, Secret};

/// A feed's keys, loaded and found fit.
pub struct FeedKeys {
    /// None for a feed whose sets are not sealed.
    pub sealer: Option<Sealer>,
    /// Whom the sealer encrypts to.
    pub party: Party,
    /// What about the keys or the feed works today, and needs a person all the same.
    pub warnings: Vec<String>,
}

/// The key files of one run. Each is read and unlocked once, however many feeds name it.
#[derive(Default)]
pub struct KeyFiles {
    signing: Memo<(Signing, Algorithms), SigningKey>,
    recipients: Memo<(PathBuf, Algorithms), RecipientKey>,
    signing_expiries: Memo<PathBuf, Option<Expiry>>,
    recipient_expiries: Memo<PathBuf, Option<Expiry>>,
}

impl KeyFiles {
    /// Fails unless the keys can sign and encrypt today.
    pub fn load(&self, feed: &Feed, cores: NonZero<usize>) -> Result<FeedKeys> {
        if !feed.is_sealed() {
            let (_, party) = self.recipients(feed)?;
            return Ok(FeedKeys { sealer: None, party, warnings: self.warnings(feed) });
        }
        let own = feed
            .signing
            .as_ref()
            .context("the configuration has no [signing] key")
            .map_err(usage)?;
        let key = self.signing.get((own.clone(), feed.algorithms), || {
            let passphrase = Secret::load(own.passphrase_file.as_deref(), PASSPHRASE_VARIABLE)?;
            SigningKey::load(&own.key, passphrase.as_ref(), feed.algorithms)
        })?;
        let (recipients, party) = self.recipients(feed)?;
        let mut warnings = self.warnings(feed);
        if party.keys.iter().all(|recipient| *recipient == key.fingerprint) {
            let what =
                "its only recipient is our own signing key, so nobody else can open its sets";
            warnings.push(what.to_owned());
        }
        let party = Party { signer: Some(key.fingerprint.clone()), ..party };
        let key = key.with_form(feed.signature_form);
        Ok(FeedKeys { sealer: Some(Sealer::new(key, recipients, cores.get())), party, warnings })
    }

    /// Whom the configuration sends a feed to. None while a recipient's key cannot be used.
    pub fn party(&self, feed: &Feed) -> Option<Party> {
        self.recipients(feed).ok().map(|(_, party)| party)
    }

    fn recipients(&self, feed: &Feed) -> Result<(Vec<RecipientKey>, Party)> {
        let keys = feed.recipients.iter().map(|path| self.recipient(path, feed));
        let mut keys = keys.collect::<Result<Vec<_>>>()?;
        // A deposit goes out without the registry's own key, rather than not at all.
        let own = self.archive_key(feed).ok().flatten();
        let party = Party {
            signer: None,
            destination: feed.destination.identity().to_owned(),
            keys: keys.iter().map(|key| key.fingerprint.clone()).collect(),
            archive_key: own.as_ref().map(|key| key.fingerprint.clone()),
            release: Some(env!("CARGO_PKG_VERSION").to_owned()),
        };
        keys.extend(own.filter(|own| !party.keys.contains(&own.fingerprint)));
        Ok((keys, party))
    }

    fn recipient(&self, path: &Path, feed: &Feed) -> Result<RecipientKey> {
        let load = || RecipientKey::load(path, feed.algorithms);
        self.recipients.get((path.to_owned(), feed.algorithms), load)
    }

    /// None if the feed names none, or seals nothing.
    pub fn archive_key(&self, feed: &Feed) -> Result<Option<RecipientKey>> {
        let path = feed.archive_key.as_ref().filter(|_| feed.is_sealed());
        let key = path.map(|path| self.recipient(path, feed)).transpose();
        key.context("sets are sealed without archive_key")
    }

    /// When each of the feed's keys expires, for those that do and can be read.
    pub fn expiries(&self, feed: &Feed) -> Vec<Expiry> {
        if !feed.is_sealed() {
            return Vec::new();
        }
        let signing = feed.signing.iter().map(|Signing { key, .. }| {
            self.signing_expiries.get(key.clone(), || Ok(Expiry::of_signing(key)))
        });
        let recipients =
            feed.recipients.iter().chain(&feed.archive_key).map(|key| {
                self.recipient_expiries.get(key.clone(), || Ok(Expiry::of_encryption(key)))
            });
        signing.chain(recipients).filter_map(|expiry| expiry.ok().flatten()).collect()
    }

    /// Those that need no key to be unlocked.
    pub fn warnings(&self, feed: &Feed) -> Vec<String> {
        let expiring = self.expiries(feed);
        expiring
            .iter()
            .filter_map(Expiry::warning)
            .chain(feed.format.warning(feed.options()))
            .collect()
    }
}
