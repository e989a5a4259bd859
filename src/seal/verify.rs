//! Answers Sequoia's questions about a message: which key opens it, and is its signer ours?

use std::cell::Cell;

use anyhow::{Result, anyhow, bail};
use sequoia_openpgp::crypto::SessionKey;
use sequoia_openpgp::packet::{PKESK, SKESK, Tag};
use sequoia_openpgp::parse::PacketParser;
use sequoia_openpgp::parse::stream::{
    DecryptionHelper, MessageLayer, MessageStructure, VerificationError, VerificationHelper,
};
use sequoia_openpgp::policy::Policy;
use sequoia_openpgp::types::SymmetricAlgorithm;
use sequoia_openpgp::{Cert, KeyHandle};

use super::key_file::{Algorithms, LEGACY_HINT, policy};
use super::keys::{DecryptionKey, SenderKey};
use super::signature;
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
        let mut refusals = Vec::new();
        for layer in structure {
            let MessageLayer::SignatureGroup { results } = layer else { continue };
            for result in results {
                let error = match result {
                    Ok(good) => {
                        self.sender.used.note(good.ka.cert().fingerprint().to_hex());
                        return Ok(());
                    }
                    Err(error) => error,
                };
                let Err(refusal) = signature::reconsider(&error, self.sender) else {
                    if let VerificationError::BadSignature { ka, .. }
                    | VerificationError::BadKey { ka, .. } = &error
                    {
                        self.sender.used.note(ka.cert().fingerprint().to_hex());
                    }
                    return Ok(());
                };
                let is_strangers = matches!(error, VerificationError::MissingKey { .. });
                refusals.push((is_strangers, refusal));
            }
        }
        let telling = refusals.into_iter().min_by_key(|(is_strangers, _)| *is_strangers);
        let Some((_, refusal)) = telling else { return self.refuse(Fault::Theirs, UNSIGNED) };
        self.refusal.set(Some(refusal));
        bail!("refused")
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
            for (pair, fingerprint) in &key.pairs {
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
                    key.used.note(fingerprint.clone());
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
