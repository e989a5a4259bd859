//! A type for each role that a key plays. Holding one proves that the key is fit for that role.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use sequoia_openpgp::crypto::KeyPair;
use sequoia_openpgp::crypto::SessionKey;
use sequoia_openpgp::packet::pkesk::PKESK3;
use sequoia_openpgp::serialize::stream::{Armorer, Message, Signer};
use sequoia_openpgp::types::{HashAlgorithm, SymmetricAlgorithm};
use sequoia_openpgp::{Cert, armor};

use super::algorithm::AnyKey;
use super::key_file::{self, Algorithms, Purpose, select, unlock};
use super::key_log::KeyLog;
use crate::support::secret::Secret;

/// How a detached signature is written.
#[derive(Clone, Copy, PartialEq)]
pub enum SignatureForm {
    Binary,
    Armored,
}

/// Our secret key, unlocked.
#[derive(Clone)]
pub struct SigningKey {
    pair: KeyPair,
    form: SignatureForm,
    /// That of the primary key.
    pub fingerprint: String,
}

impl SigningKey {
    pub fn load(path: &Path, passphrase: Option<&Secret>, algorithms: Algorithms) -> Result<Self> {
        let keys = each_cert(path, Purpose::Sign, |cert| {
            let mut fit = select(cert, Purpose::Sign, algorithms)?;
            // The newest key may live on another machine: take the newest whose secret is here.
            let here = fit.iter().position(|fit| key_file::secret(&fit.key).is_some());
            let fit = fit.swap_remove(here.unwrap_or(0));
            Ok(Self {
                pair: unlock(&fit.key, passphrase)?,
                form: SignatureForm::Binary,
                fingerprint: cert.fingerprint().to_hex(),
            })
        })?;
        only(keys, path, Purpose::Sign)
    }

    /// The same key, whose detached signatures take this form.
    pub fn with_form(self, form: SignatureForm) -> Self {
        Self { form, ..self }
    }

    /// A detached signature over all that `data` yields.
    pub(super) fn sign_detached(&self, mut data: impl Read) -> Result<Vec<u8>> {
        let mut signature = Vec::new();
        let mut message = Message::new(&mut signature);
        if self.form == SignatureForm::Armored {
            message = Armorer::new(message).kind(armor::Kind::Signature).build()?;
        }
        let mut message = self.signer(message)?.detached().build()?;
        io::copy(&mut data, &mut message)?;
        message.finalize().context("cannot sign")?;
        Ok(signature)
    }

    pub(super) fn signer<'a>(&self, message: Message<'a>) -> Result<Signer<'a>> {
        // SHA-256 is by far the fastest, but GnuPG refuses a hash shorter than an ECDSA curve.
        let hash = match self.pair.public().mpis() {
            sequoia_openpgp::crypto::mpi::PublicKey::ECDSA { curve, .. }
                if curve.bits().is_ok_and(|bits| bits > 256) =>
            {
                HashAlgorithm::SHA512
            }
            _ => HashAlgorithm::SHA256,
        };
        Signer::new(message, self.pair.clone())?.hash_algo(hash)
    }
}

/// The public key of someone we encrypt to.
#[derive(Clone)]
pub struct RecipientKey {
    pub(super) key: AnyKey,
    pub(super) ciphers: Vec<SymmetricAlgorithm>,
    /// That of the primary key, which a later expiry or a new subkey leaves as it is.
    pub fingerprint: String,
}

impl RecipientKey {
    pub fn load(path: &Path, algorithms: Algorithms) -> Result<Self> {
        let keys = each_cert(path, Purpose::Encrypt, |cert| {
            let fit = select(cert, Purpose::Encrypt, algorithms)?.swap_remove(0);
            // A trial finds a malformed key now, rather than in the middle of a run.
            PKESK3::for_recipient(SymmetricAlgorithm::AES128, &SessionKey::new(16)?, &fit.key)?;
            Ok(Self {
                key: fit.key,
                ciphers: fit.ciphers,
                fingerprint: cert.fingerprint().to_hex(),
            })
        })?;
        only(keys, path, Purpose::Encrypt)
    }
}

/// The secret keys that sets are encrypted to, unlocked. Expired ones still open old sets.
#[derive(Clone)]
pub struct DecryptionKey {
    pub(super) path: PathBuf,
    /// Each with the fingerprint of its primary key.
    pub(super) pairs: Vec<(KeyPair, String)>,
    pub(super) used: KeyLog,
}

impl DecryptionKey {
    pub fn load(path: &Path, passphrase: Option<&Secret>, algorithms: Algorithms) -> Result<Self> {
        let pairs = each_cert(path, Purpose::Decrypt, |cert| {
            let mut fit = select(cert, Purpose::Decrypt, algorithms)?;
            // A failure to unlock a secret that is here says more than one that is absent.
            fit.sort_by_key(|fit| key_file::secret(&fit.key).is_none());
            let pairs = successes(fit.iter().map(|fit| unlock(&fit.key, passphrase)))?;
            Ok(pairs
                .into_iter()
                .map(|pair| (pair, cert.fingerprint().to_hex()))
                .collect::<Vec<_>>())
        })?;
        Ok(Self { path: path.to_owned(), pairs: pairs.concat(), used: KeyLog::default() })
    }
}

/// The public keys whose signatures we accept. One must be current; each signature is judged
/// by the state of its key when it was made.
#[derive(Clone)]
pub struct SenderKey {
    pub(super) path: PathBuf,
    pub(super) certs: Vec<Cert>,
    pub(super) algorithms: Algorithms,
    pub(super) used: KeyLog,
}

impl SenderKey {
    pub fn load(path: &Path, algorithms: Algorithms) -> Result<Self> {
        let certs = key_file::read(path)?;
        successes(certs.iter().map(|cert| select(cert, Purpose::Verify, algorithms)))
            .map_err(|reason| Purpose::Verify.refusal(path, reason))?;
        Ok(Self { path: path.to_owned(), certs, algorithms, used: KeyLog::default() })
    }
}

/// What `load` makes of the certificates in a file, of which one at least must be fit.
fn each_cert<T>(
    path: &Path,
    purpose: Purpose,
    load: impl Fn(&Cert) -> Result<T>,
) -> Result<Vec<T>> {
    let certs = key_file::read(path)?;
    successes(certs.iter().map(load)).map_err(|reason| purpose.refusal(path, reason))
}

/// The results that are good; if there is none, the first error.
fn successes<T>(results: impl Iterator<Item = Result<T>>) -> Result<Vec<T>> {
    let (good, bad): (Vec<_>, Vec<_>) = results.partition(Result::is_ok);
    if good.is_empty() { bad } else { good }.into_iter().collect()
}

/// Guessing among several keys could send a registry's data to the wrong party.
fn only<T>(keys: Vec<T>, path: &Path, purpose: Purpose) -> Result<T> {
    let [key] = <[T; 1]>::try_from(keys).map_err(|keys| {
        let reason = anyhow!("it holds {} usable keys. Export each to its own file", keys.len());
        purpose.refusal(path, reason)
    })?;
    Ok(key)
}
