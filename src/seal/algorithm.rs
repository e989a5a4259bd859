//! The algorithm of a key: what it is called, and whether it can be used.

use sequoia_openpgp::crypto::mpi::PublicKey;
use sequoia_openpgp::packet::Key;
use sequoia_openpgp::packet::key::{PublicParts, UnspecifiedRole};
use sequoia_openpgp::types::Curve;

/// The public half of a primary key or a subkey.
pub type AnyKey = Key<PublicParts, UnspecifiedRole>;

/// 1.3.132.0.10, which GnuPG offers and Sequoia does not know.
const SECP256K1: &[u8] = &[0x2b, 0x81, 0x04, 0x00, 0x0a];

/// A key that no setting and no renewal makes usable.
#[derive(Debug, thiserror::Error)]
pub enum UnfitAlgorithm {
    #[error("its key is on the curve {0}, which noonday does not support")]
    Curve(String),
    #[error("its algorithm, {0}, is not supported")]
    Unsupported(String),
    #[error("its key is {0}, which is too weak")]
    Weak(String),
}

/// With its size or its curve, as `RSA-2048`.
pub fn name(key: &AnyKey) -> String {
    let bits = key.mpis().bits().unwrap_or_default();
    match (key.mpis(), curve(key)) {
        (PublicKey::RSA { .. }, _) => format!("RSA-{bits}"),
        (PublicKey::DSA { .. }, _) => format!("DSA-{bits}"),
        (PublicKey::ElGamal { .. }, _) => format!("ElGamal-{bits}"),
        (_, Some(curve)) if curve.oid() == SECP256K1 => "secp256k1".to_owned(),
        (_, Some(curve)) => curve.to_string(),
        (_, None) => key.pk_algo().to_string(),
    }
}

/// What rules a key out even where legacy keys are accepted.
pub fn fault(key: &AnyKey) -> Option<UnfitAlgorithm> {
    if curve(key).is_some_and(|curve| !curve.is_supported()) {
        return Some(UnfitAlgorithm::Curve(name(key)));
    }
    if !key.pk_algo().is_supported() {
        return Some(UnfitAlgorithm::Unsupported(name(key)));
    }
    // Sequoia's policy counts a key as of the next smaller usual size.
    let is_weak = matches!(key.mpis(), PublicKey::RSA { .. } | PublicKey::ElGamal { .. })
        && key.mpis().bits().is_some_and(|bits| bits < 2048);
    is_weak.then(|| UnfitAlgorithm::Weak(name(key)))
}

fn curve(key: &AnyKey) -> Option<&Curve> {
    match key.mpis() {
        PublicKey::EdDSA { curve, .. }
        | PublicKey::ECDSA { curve, .. }
        | PublicKey::ECDH { curve, .. } => Some(curve),
        _ => None,
    }
}
