//! Answers Sequoia's questions about a message: which key opens it, and is its signer ours?

use std::cell::Cell;

use anyhow::{Result, anyhow, bail};
use sequoia_openpgp::cert::amalgamation::ValidAmalgamation;
use sequoia_openpgp::crypto::SessionKey;
use sequoia_openpgp::packet::{PKESK, SKESK, Tag};
use sequoia_openpgp::parse::PacketParser;
use sequoia_openpgp::parse::stream::{
    DecryptionHelper, MessageLayer, MessageStructure, VerificationError, VerificationHelper,
};
use sequoia_openpgp::policy::{HashAlgoSecurity, Policy};
use sequoia_openpgp::types::{RevocationStatus, SymmetricAlgorithm};
use sequoia_openpgp::{Cert, Error, KeyHandle};

use super::key_file::{Algorithms, LEGACY_HINT, policy};
use super::keys::{DecryptionKey, SenderKey};
use crate::support::error::Fault;

pub const UNSIGNED: &str = "it is not signed. Ask the sender to sign what they send";

pub const PACKET_LIMIT: usize = 64;

/// Chooses the key that opens one message, and checks that message's signatures.
pub struct MessageChecker<'a> {
    key: Option<&'a DecryptionKey>,
    sender: &'a SenderKey,
    signature_seen: bool,
    packets: usize,
    /// The depth of the compressed packet.
    compressed_at: Option<isize>,
    /// Detached signatures over the whole message have passed already.
    is_vouched_for: bool,
    /// Why it refused, kept apart from Sequoia's own errors, which mean damage.
    refusal: &'a Cell<Option<anyhow::Error>>,
}

impl<'a> MessageChecker<'a> {
    pub fn new(
        key: Option<&'a DecryptionKey>,
        sender: &'a SenderKey,
        refusal: &'a Cell<Option<anyhow::Error>>,
    ) -> Self {
        Self {
            key,
            sender,
            signature_seen: false,
            packets: 0,
            compressed_at: None,
            is_vouched_for: false,
            refusal,
        }
    }

    pub fn signed_separately(self) -> Self {
        Self { signature_seen: true, is_vouched_for: true, ..self }
    }

    fn refuse<T>(&self, fault: Fault, reason: impl Into<String>) -> Result<T> {
        self.refusal.set(Some(fault.blame(anyhow!(reason.into()))));
        Err(anyhow!("refused"))
    }

    /// Whose fault it is, and why. A key that we lack is ours to add.
    fn explain(&self, error: &VerificationError) -> (Fault, String) {
        let SenderKey { path, algorithms, .. } = self.sender;
        match error {
            VerificationError::MissingKey { sig } => {
                let signer = sig.get_issuers().first().map(KeyHandle::to_hex);
                let reason = format!(
                    "it is signed by another key ({}) than the sender's in {}. \
                     If the sender has a new key, confirm it with them and add it to that file",
                    signer.as_deref().unwrap_or("unnamed"),
                    path.display()
                );
                (Fault::Ours, reason)
            }
            // GnuPG exports only the newest self-signature, which an older message precedes.
            VerificationError::UnboundKey { error, .. }
                if matches!(error.downcast_ref(), Some(Error::NoBindingSignature(_))) =>
            {
                let reason = format!(
                    "it was signed before the sender's key was made or last extended. If the key \
                     was extended, add its earlier copy to {}",
                    path.display()
                );
                (Fault::Ours, reason)
            }
            VerificationError::UnboundKey { error, .. }
            | VerificationError::BadKey { error, .. } => {
                let reason = policy_refusal(error, *algorithms).unwrap_or_else(|| {
                    format!("the sender's key was not valid when it signed: {error:#}")
                });
                (Fault::Theirs, reason)
            }
            VerificationError::BadSignature { error, .. } => {
                if let Some(reason) = policy_refusal(error, *algorithms) {
                    return (Fault::Theirs, reason);
                }
                let reason = format!(
                    "its signature is bad ({error:#}). It has changed since it was signed, so ask \
                     the sender for it again"
                );
                (Fault::Transit, reason)
            }
            other => (Fault::Theirs, format!("its signature is bad: {other}")),
        }
    }
}

/// The reason to give if `error` objects to an algorithm rather than to the data.
pub fn policy_refusal(error: &anyhow::Error, algorithms: Algorithms) -> Option<String> {
    let violation = error
        .chain()
        .find(|link| matches!(link.downcast_ref(), Some(Error::PolicyViolation(..))))?;
    let text = format!("{error:#}");
    let is_legacy =
        ["SHA1", "DSA", "ElGamal", "CAST5", "TripleDES"].iter().any(|n| text.contains(n));
    Some(if is_legacy && algorithms == Algorithms::Current {
        format!("it uses a legacy algorithm: {text}. {LEGACY_HINT}")
    } else {
        format!("{violation}. Ask the sender to use current algorithms")
    })
}

impl VerificationHelper for MessageChecker<'_> {
    fn inspect(&mut self, parser: &PacketParser) -> Result<()> {
        // Sequoia keeps every key and signature packet, and skips padding of any length. Compressed,
        // either would get past the limit on expansion, which counts text.
        self.packets += 1;
        let tag = parser.packet.tag();
        let is_inner = matches!(tag, Tag::OnePassSig | Tag::Signature | Tag::Literal | Tag::MDC);
        let is_compressed =
            self.compressed_at.is_some_and(|depth| parser.recursion_depth() > depth);
        if self.packets > PACKET_LIMIT || is_compressed && !is_inner {
            bail!("it holds more or other packets than a message needs");
        }
        match tag {
            Tag::CompressedData => self.compressed_at = Some(parser.recursion_depth()),
            Tag::OnePassSig | Tag::Signature => self.signature_seen = true,
            // A signature is announced before its text, so unsigned text need not be released.
            Tag::Literal if !self.signature_seen => return self.refuse(Fault::Theirs, UNSIGNED),
            _ => {}
        }
        Ok(())
    }

    fn get_certs(&mut self, _: &[KeyHandle]) -> Result<Vec<Cert>> {
        Ok(self.sender.certs.clone())
    }

    /// One good signature is enough: a sender who is changing keys may sign with both.
    fn check(&mut self, structure: MessageStructure) -> Result<()> {
        if self.is_vouched_for {
            return Ok(());
        }
        let mut errors = Vec::new();
        for layer in structure {
            let MessageLayer::SignatureGroup { results } = layer else { continue };
            for result in results {
                match result {
                    Ok(_) => return Ok(()),
                    Err(error) if self.is_good_but_for_flags(&error) => return Ok(()),
                    Err(error) => errors.push(error),
                }
            }
        }
        let telling =
            errors.iter().min_by_key(|e| matches!(e, VerificationError::MissingKey { .. }));
        let Some(telling) = telling else { return self.refuse(Fault::Theirs, UNSIGNED) };
        let (fault, reason) = self.explain(telling);
        self.refuse(fault, reason)
    }
}

impl MessageChecker<'_> {
    /// The first session key that one of our keys opens, and that `opens` accepts.
    pub fn session_key(
        &self,
        pkesks: &[PKESK],
        cipher: Option<SymmetricAlgorithm>,
        opens: &mut dyn FnMut(Option<SymmetricAlgorithm>, &SessionKey) -> bool,
    ) -> Result<(Option<SymmetricAlgorithm>, SessionKey)> {
        if pkesks.is_empty() {
            return self.refuse(Fault::Theirs, "it is encrypted with a password, and not to a key");
        }
        let Some(key) = self.key else {
            return self.refuse(Fault::Ours, "it is encrypted. Name the secret key with --key");
        };
        let mut addressed_to_us = false;
        for pkesk in pkesks {
            for pair in &key.pairs {
                // A hidden recipient has no handle, and may be any of our keys.
                let named = pkesk.recipient().map(|to| to.aliases(pair.public().key_handle()));
                if named == Some(false) {
                    continue;
                }
                addressed_to_us |= named.is_some();
                let Some((cipher, session)) = pkesk.decrypt(&mut pair.clone(), cipher) else {
                    continue;
                };
                if let Some(cipher) = cipher {
                    self.require_current(cipher)?;
                }
                if opens(cipher, &session) {
                    return Ok((cipher, session));
                }
            }
        }
        if addressed_to_us {
            return Err(anyhow!("its session key does not decrypt"));
        }
        let name =
            |pkesk: &PKESK| pkesk.recipient().map_or("a hidden key".into(), |to| to.to_hex());
        self.refuse(
            Fault::Ours,
            format!(
                "it is not encrypted to the key in {}, but to {}. \
             Use that key, or give the sender your current public key",
                key.path.display(),
                pkesks.iter().take(8).map(name).collect::<Vec<_>>().join(", ")
            ),
        )
    }

    fn require_current(&self, cipher: SymmetricAlgorithm) -> Result<()> {
        let is_allowed = |algorithms| policy(algorithms).symmetric_algorithm(cipher).is_ok();
        if is_allowed(self.sender.algorithms) {
            return Ok(());
        }
        let reason = if is_allowed(Algorithms::Legacy) {
            format!("it uses a legacy algorithm, {cipher}. {LEGACY_HINT}")
        } else {
            format!("it is encrypted with {cipher}. Ask the sender to use AES")
        };
        self.refuse(Fault::Theirs, reason)
    }

    /// Sequoia takes no signature from a key without key flags, where GnuPG goes by its algorithm.
    fn is_good_but_for_flags(&self, error: &VerificationError) -> bool {
        let VerificationError::BadKey { sig, ka, .. } = error else { return false };
        let is_revoked = |status| matches!(status, RevocationStatus::Revoked(_));
        self.sender.algorithms == Algorithms::Legacy
            && ka.key_flags().is_none()
            && ka.alive().and(ka.valid_cert().alive()).is_ok()
            && !is_revoked(ka.revocation_status())
            && !is_revoked(ka.valid_cert().revocation_status())
            && policy(Algorithms::Legacy)
                .signature(sig, HashAlgoSecurity::CollisionResistance)
                .is_ok()
            && sig.verify_document(ka.key()).is_ok()
    }
}

impl DecryptionHelper for MessageChecker<'_> {
    fn decrypt(
        &mut self,
        pkesks: &[PKESK],
        _: &[SKESK],
        cipher: Option<SymmetricAlgorithm>,
        decrypt: &mut dyn FnMut(Option<SymmetricAlgorithm>, &SessionKey) -> bool,
    ) -> Result<Option<Cert>> {
        self.session_key(pkesks, cipher, decrypt).map(|_| None)
    }
}
