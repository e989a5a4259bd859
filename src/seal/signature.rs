//! A signature that Sequoia has not accepted: is it good all the same, and if not, why not?

use anyhow::{Result, anyhow};
use chrono::{DateTime, Utc};
use sequoia_openpgp::cert::prelude::*;
use sequoia_openpgp::packet::Signature;
use sequoia_openpgp::packet::key::PublicParts;
use sequoia_openpgp::parse::stream::VerificationError;
use sequoia_openpgp::policy::{HashAlgoSecurity, Policy};
use sequoia_openpgp::types::RevocationStatus;
use sequoia_openpgp::{Error, KeyHandle};

use super::clock::{AheadOfClock, CLOCK_TOLERANCE};
use super::key_file::{Algorithms, LEGACY_HINT, policy};
use super::keys::SenderKey;
use crate::support::error::{Fault, temporary};

type SignersKey<'a> = ValidErasedKeyAmalgamation<'a, PublicParts>;

/// Accepts a signature that is only dated a little ahead, or whose legacy key has no flags. Any other
/// gives an error that says whose fault it is. A key that we lack is ours to add.
pub fn reconsider(error: &VerificationError, sender: &SenderKey) -> Result<()> {
    let SenderKey { path, algorithms, .. } = sender;
    let (fault, reason) = match error {
        VerificationError::BadSignature { sig, ka, .. } => return check(sig, ka, *algorithms),
        // Sequoia takes no signature from a key without flags, where GnuPG goes by its algorithm.
        VerificationError::BadKey { sig, ka, .. }
            if *algorithms == Algorithms::Legacy && lacks_only_flags(ka) =>
        {
            return check(sig, ka, *algorithms);
        }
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
        VerificationError::UnboundKey { error, .. } | VerificationError::BadKey { error, .. } => {
            let reason = policy_refusal(error, *algorithms).unwrap_or_else(|| {
                format!("the sender's key was not valid when it signed: {error:#}")
            });
            (Fault::Theirs, reason)
        }
        other => (Fault::Theirs, format!("its signature is bad: {other}")),
    };
    Err(fault.blame(anyhow!(reason)))
}

/// Sequoia looks at a signature's dates first. They mean something only once the signature is known
/// to be the key's, so this looks at them last.
fn check(signature: &Signature, key: &SignersKey, algorithms: Algorithms) -> Result<()> {
    let checked = signature.verify_document(key.key()).and_then(|()| {
        policy(algorithms).signature(signature, HashAlgoSecurity::CollisionResistance)
    });
    if let Err(error) = checked {
        return Err(match policy_refusal(&error, algorithms) {
            Some(reason) => Fault::Theirs.blame(anyhow!(reason)),
            None => Fault::Transit.blame(anyhow!(
                "its signature is bad ({error:#}). It has changed since it was signed, so ask the \
                 sender for it again"
            )),
        });
    }
    if let Some(made) = signature.signature_creation_time() {
        AheadOfClock::check("signature", made, CLOCK_TOLERANCE).map_err(temporary)?;
    }
    match signature.signature_expiration_time().map(DateTime::<Utc>::from) {
        Some(end) if end <= Utc::now() => Err(Fault::Theirs.blame(anyhow!(
            "its signature expired at {end}. Ask the sender to sign without an expiry"
        ))),
        _ => Ok(()),
    }
}

fn lacks_only_flags(key: &SignersKey) -> bool {
    let is_revoked = |status| matches!(status, RevocationStatus::Revoked(_));
    key.key_flags().is_none()
        && key.alive().and(key.valid_cert().alive()).is_ok()
        && !is_revoked(key.revocation_status())
        && !is_revoked(key.valid_cert().revocation_status())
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
