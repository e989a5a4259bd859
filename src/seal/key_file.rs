//! Reads key files, and decides which key in a certificate is fit for a purpose.

use std::path::Path;
use std::time::SystemTime;

use anyhow::{Result, anyhow, bail};
use chrono::{DateTime, TimeDelta, Utc};
use sequoia_openpgp::Error;
use sequoia_openpgp::cert::prelude::*;
use sequoia_openpgp::crypto::{KeyPair, S2K};
use sequoia_openpgp::packet::key::SecretKeyMaterial;
use sequoia_openpgp::parse::Parse;
use sequoia_openpgp::policy::{AsymmetricAlgorithm, StandardPolicy};
use sequoia_openpgp::types::{HashAlgorithm, RevocationStatus, SymmetricAlgorithm};

use super::algorithm::{self, AnyKey, UnfitAlgorithm};
use super::clock::{AheadOfClock, CLOCK_TOLERANCE};
use super::framing;
use crate::support::error::{temporary, usage};
use crate::support::secret::{PASSPHRASE_VARIABLE, Secret};
use crate::support::text;

pub const LEGACY_HINT: &str = "To accept it, set `legacy_keys = true` or pass `--legacy-keys`";

/// Which algorithms a key or a message may use.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Algorithms {
    /// Those of Sequoia's standard policy.
    Current,
    /// Those, and DH/DSS keys and what their software writes.
    Legacy,
}

impl Algorithms {
    /// Those that the setting `legacy_keys` admits.
    pub fn of_setting(legacy_keys: bool) -> Self {
        if legacy_keys { Self::Legacy } else { Self::Current }
    }
}

pub fn policy(algorithms: Algorithms) -> StandardPolicy<'static> {
    use AsymmetricAlgorithm::{DSA1024, ElGamal2048, ElGamal3072, ElGamal4096};
    let mut policy = StandardPolicy::new();
    if algorithms == Algorithms::Legacy {
        for algorithm in [DSA1024, ElGamal2048, ElGamal3072, ElGamal4096] {
            policy.accept_asymmetric_algo(algorithm);
        }
        // Not only for self-signatures: with a DSA-1024 key, GnuPG signs data with SHA-1 too.
        policy.accept_hash(HashAlgorithm::SHA1);
        #[allow(deprecated)]
        for cipher in [SymmetricAlgorithm::TripleDES, SymmetricAlgorithm::CAST5] {
            policy.accept_symmetric_algo(cipher);
        }
    }
    policy
}

/// The certificates in a file: at least one, with several copies of the same one merged.
pub fn read(path: &Path) -> Result<Vec<Cert>> {
    let bytes = text::read_small(path).map_err(|error| {
        usage(format!(
            "{error:#}. Put the key there, where this user can read it, or name another file"
        ))
    })?;
    let (certs, has_others) = parse(bytes).map_err(|error| {
        usage(format!(
            "{} is not an OpenPGP key file: {}. Make one with `noonday keys generate`, \
             `gpg --export` or `gpg --export-secret-keys`.",
            path.display(),
            text::printable(&error.to_string()),
        ))
    })?;
    let other = format!(
        "{} has a key of a kind that noonday cannot use, such as GnuPG's Ed448, which is of version 5",
        path.display()
    );
    if certs.is_empty() {
        return Err(usage(format!("{other}. Use an Ed25519, NIST or RSA key.")));
    }
    if has_others {
        tracing::warn!("{other}. That one is passed over");
    }
    Ok(certs)
}

/// Also says whether there are keys of an unknown version or algorithm.
fn parse(bytes: Vec<u8>) -> Result<(Vec<Cert>, bool)> {
    if bytes.is_empty() {
        bail!("it is empty");
    }
    let bytes = framing::with_plain_armour(bytes);
    let mut certs = Vec::<Cert>::new();
    let mut has_others = false;
    for cert in CertParser::from_bytes(&bytes)? {
        let cert = match cert {
            Err(error) if matches!(error.downcast_ref(), Some(Error::UnsupportedCert(..))) => {
                has_others = true;
                continue;
            }
            cert => cert?,
        };
        match certs.iter_mut().find(|known| known.fingerprint() == cert.fingerprint()) {
            Some(known) => *known = known.clone().merge_public_and_secret(cert)?,
            None => certs.push(cert),
        }
    }
    if certs.is_empty() && !has_others {
        bail!("it holds no key");
    }
    Ok((certs, has_others))
}

/// What a key is needed for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Sign,
    Verify,
    Encrypt,
    Decrypt,
}

impl Purpose {
    fn advice(self, reason: &anyhow::Error) -> &'static str {
        let needs_other_kind = reason.is::<UnfitAlgorithm>();
        match self {
            Purpose::Sign | Purpose::Decrypt if needs_other_kind => {
                "Make a new one with `noonday keys generate`"
            }
            Purpose::Verify | Purpose::Encrypt if needs_other_kind => {
                "Ask its holder for a Curve25519 or NIST key, or an RSA key of 2048 bits or more"
            }
            Purpose::Sign => "Renew it, or make a new one with `noonday keys generate`",
            Purpose::Verify => "Ask the sender for a current key",
            Purpose::Encrypt => "Ask the recipient for a current key",
            Purpose::Decrypt => "Use the secret key that the sets are encrypted to",
        }
    }

    /// The error for a key file that cannot serve this purpose.
    pub fn refusal(self, path: &Path, reason: anyhow::Error) -> anyhow::Error {
        let action = match self {
            Purpose::Sign => "sign with",
            Purpose::Verify => "check signatures with",
            Purpose::Encrypt => "encrypt to",
            Purpose::Decrypt => "decrypt with",
        };
        let message = format!("cannot {action} {}: {reason:#}.", path.display());
        if self == Purpose::Verify && reason.is::<AheadOfClock>() {
            return temporary(message);
        }
        usage(message)
    }

    /// How far ahead a key may be dated. A signature must not be older than its key.
    fn tolerance(self) -> TimeDelta {
        if self == Purpose::Sign { TimeDelta::zero() } else { CLOCK_TOLERANCE }
    }
}

/// A primary key or subkey that is fit for a purpose.
pub struct UsableKey {
    pub key: AnyKey,
    pub expires: Option<DateTime<Utc>>,
    /// The ciphers that its holder prefers, best first.
    pub ciphers: Vec<SymmetricAlgorithm>,
}

/// The keys of `cert` that are fit, newest first and at least one; or why not, and what to do.
pub fn select(cert: &Cert, purpose: Purpose, algorithms: Algorithms) -> Result<Vec<UsableKey>> {
    let advise = |reason: anyhow::Error| {
        if reason.is::<AheadOfClock>() {
            return reason;
        }
        anyhow!("{reason:#}. {}", purpose.advice(&reason))
    };
    if algorithms == Algorithms::Legacy {
        return fit(cert, purpose, Algorithms::Legacy).map_err(advise);
    }
    fit(cert, purpose, Algorithms::Current).map_err(|_| match fit(cert, purpose, Algorithms::Legacy) {
        Ok(_) => anyhow!("it is a legacy key (DH/DSS, self-signed with SHA-1, or without key flags). {LEGACY_HINT}"),
        Err(reason) => advise(reason),
    })
}

/// As [`select`], with the bare reason for an error.
pub fn fit(cert: &Cert, purpose: Purpose, algorithms: Algorithms) -> Result<Vec<UsableKey>> {
    let policy = policy(algorithms);
    let tolerance = purpose.tolerance();
    AheadOfClock::check("key", cert.primary_key().key().creation_time(), tolerance)?;
    let valid = cert.with_policy(&policy, SystemTime::from(Utc::now() + tolerance));
    let valid = valid.map_err(|error| why_invalid(cert, tolerance, &error))?;
    if let RevocationStatus::Revoked(_) = valid.revocation_status() {
        bail!("its key has been revoked");
    }
    let signs = matches!(purpose, Purpose::Sign | Purpose::Verify);
    let mut reason = anyhow!("it has no key for {}", if signs { "signing" } else { "encryption" });
    // The policy hides a subkey that it rejects, or whose signature cannot be checked.
    let mut subkeys = cert.keys().subkeys().map(|key| key.key().role_as_unspecified());
    let hidden = subkeys.find_map(|key| {
        let fits = if signs { key.pk_algo().for_signing() } else { key.pk_algo().for_encryption() };
        algorithm::fault(key).filter(|_| fits)
    });
    if let Some(fault) = algorithm::fault(cert.primary_key().key().role_as_unspecified()).or(hidden)
    {
        reason = fault.into();
    }
    for subkey in cert.keys().subkeys() {
        if let Err(ahead) = AheadOfClock::check("subkey", subkey.key().creation_time(), tolerance) {
            reason = ahead.into();
        }
    }
    let mut found = Vec::new();
    for key in valid.keys() {
        let (can_sign, can_encrypt) = match key.key_flags() {
            // Bouncy Castle's simplest keys have none, and GnuPG then goes by the algorithm.
            None if algorithms == Algorithms::Legacy => {
                (key.key().pk_algo().for_signing(), key.key().pk_algo().for_encryption())
            }
            _ => {
                (key.for_signing(), key.for_transport_encryption() || key.for_storage_encryption())
            }
        };
        if !(if signs { can_sign } else { can_encrypt }) {
            continue;
        }
        let ends = [valid.primary_key().key_expiration_time(), key.key_expiration_time()];
        let expires = ends.into_iter().flatten().min().map(DateTime::<Utc>::from);
        // A retired subkey must still open the sets of its time.
        let must_be_current = purpose != Purpose::Decrypt;
        if must_be_current && matches!(key.revocation_status(), RevocationStatus::Revoked(_)) {
            reason = anyhow!("its subkey has been revoked");
        } else if let Some(end) = expires.filter(|end| must_be_current && *end <= Utc::now()) {
            reason = anyhow!("its key expired on {}", end.date_naive());
        } else if let Some(fault) = algorithm::fault(key.key()) {
            reason = fault.into();
        } else {
            let ciphers = valid.preferred_symmetric_algorithms().unwrap_or_default().iter();
            let ciphers = ciphers.copied().filter(|cipher| {
                cipher.is_supported() && policy.symmetric_algo_cutoff(*cipher).is_none()
            });
            found.push(UsableKey { key: key.key().clone(), expires, ciphers: ciphers.collect() });
        }
    }
    // Among keys of one age the last in the file comes first, so a subkey precedes its primary.
    found.sort_by_key(|fit| fit.key.creation_time());
    found.reverse();
    if found.is_empty() { Err(reason) } else { Ok(found) }
}

/// Why the policy finds no self-signature. Sequoia's own error is the same for every cause.
fn why_invalid(cert: &Cert, tolerance: TimeDelta, error: &anyhow::Error) -> anyhow::Error {
    if let Some(fault) = algorithm::fault(cert.primary_key().key().role_as_unspecified()) {
        return fault.into();
    }
    let on_user_ids = cert.userids().flat_map(|id| id.self_signatures());
    let signatures = on_user_ids.chain(cert.primary_key().self_signatures());
    match signatures.filter_map(|signature| signature.signature_creation_time()).min() {
        Some(time) => match AheadOfClock::check("self-signature", time, tolerance) {
            Ok(()) => anyhow!("its key is unusable: {error:#}"),
            Err(ahead) => ahead.into(),
        },
        None => anyhow!("it has no user id with a good self-signature"),
    }
}

/// The secret half of a key. GnuPG's stub for one that is kept elsewhere does not count.
pub fn secret(key: &AnyKey) -> Option<&SecretKeyMaterial> {
    key.optional_secret().filter(|secret| match secret {
        SecretKeyMaterial::Encrypted(locked) => !matches!(locked.s2k(), S2K::Private { .. }),
        SecretKeyMaterial::Unencrypted(_) => true,
    })
}

pub fn unlock(key: &AnyKey, passphrase: Option<&Secret>) -> Result<KeyPair> {
    let Some(material) = secret(key) else {
        bail!(
            "it holds a public key where the secret one is needed. \
             Use the .sec.asc file, or export it with `gpg --export-secret-keys`"
        );
    };
    let key = key.clone().parts_into_secret()?;
    if !material.is_encrypted() {
        return key.into_keypair();
    }
    let Some(passphrase) = passphrase else {
        bail!("it needs a passphrase. Name a passphrase file, or set {PASSPHRASE_VARIABLE}");
    };
    let unlocked = key.decrypt_secret(&passphrase.reveal().into()).map_err(|_| {
        anyhow!("the passphrase is wrong. Check the passphrase file or {PASSPHRASE_VARIABLE}")
    })?;
    unlocked.into_keypair()
}
