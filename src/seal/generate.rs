//! Makes a key pair: a primary key that signs, and a subkey that encrypts.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use sequoia_openpgp::packet::key::{Key4, PrimaryRole, SecretParts, SubordinateRole};
use sequoia_openpgp::packet::signature::SignatureBuilder;
use sequoia_openpgp::packet::{Key, UserID};
use sequoia_openpgp::serialize::SerializeInto;
use sequoia_openpgp::types::{
    CompressionAlgorithm, Curve, Features, HashAlgorithm, KeyFlags, SignatureType,
    SymmetricAlgorithm,
};
use sequoia_openpgp::{Cert, Packet};
use serde::Serialize;

use crate::support::durable::{self, Access};
use crate::support::{error::usage, secret::Secret, text};

/// GnuPG refuses a key from the future, and the other party's clock may be behind ours.
const BACKDATE: Duration = Duration::from_secs(3600);

/// The files of a new key pair.
#[derive(Clone, Debug, Serialize)]
pub struct GeneratedKey {
    pub secret: PathBuf,
    pub public: PathBuf,
    pub fingerprint: String,
}

/// The algorithms of a new key.
#[derive(Clone, Copy, PartialEq)]
pub enum KeyKind {
    Curve25519,
    /// As the whois-data specification demands.
    DhDss,
}

/// Writes `STEM.sec.asc` and `STEM.pub.asc`, unless either exists. The key does not expire.
pub fn generate(
    stem: &Path,
    user_id: &str,
    kind: KeyKind,
    passphrase: Option<&Secret>,
) -> Result<GeneratedKey> {
    if stem.file_name().is_none() || stem.to_string_lossy().ends_with('/') {
        let stem = stem.display();
        return Err(usage(format!("{stem} names no file. Give a stem such as keys/operator.")));
    }
    if user_id.trim().is_empty() || user_id.contains(text::is_unprintable) {
        return Err(usage("a key's name must be one line of text, and not empty"));
    }
    let [secret, public] = [".sec.asc", ".pub.asc"].map(|ending| {
        let mut path = stem.as_os_str().to_owned();
        path.push(ending);
        PathBuf::from(path)
    });
    if let Some(taken) = [&secret, &public].iter().find(|path| path.symlink_metadata().is_ok()) {
        return Err(usage(format!(
            "{} exists, and a key is never overwritten. Choose another name, or move it away.",
            taken.display()
        )));
    }
    let passphrase = passphrase.map(Secret::reveal).filter(|text| !text.is_empty());
    let cert = build(user_id, kind, passphrase).context("cannot generate a key")?;
    durable::create_folder(stem.parent().unwrap_or(Path::new("")), Access::Shared)?;
    durable::write(&secret, &cert.as_tsk().armored().to_vec()?, Access::Owner)?;
    durable::write(&public, &cert.armored().to_vec()?, Access::Shared).inspect_err(|_| {
        // Half a pair would only stand in the way of the next attempt.
        let _ = durable::remove(&secret);
    })?;
    Ok(GeneratedKey { secret, public, fingerprint: cert.fingerprint().to_hex() })
}

/// By hand, because Sequoia's builder makes no DH/DSS keys.
fn build(user_id: &str, kind: KeyKind, passphrase: Option<&str>) -> Result<Cert> {
    #[allow(deprecated)]
    let (primary, subkey) = if kind == KeyKind::DhDss {
        (Key4::generate_dsa(1024)?, Key4::generate_elgamal(2048)?)
    } else {
        (Key4::generate_ecc(true, Curve::Ed25519)?, Key4::generate_ecc(false, Curve::Cv25519)?)
    };
    let mut primary: Key<SecretParts, PrimaryRole> = primary.into();
    let mut subkey: Key<SecretParts, SubordinateRole> = subkey.into();
    let created = SystemTime::now() - BACKDATE;
    primary.set_creation_time(created)?;
    subkey.set_creation_time(created)?;

    let mut signer = primary.clone().into_keypair()?;
    let binding = |kind, flags| {
        SignatureBuilder::new(kind)
            .set_hash_algo(HashAlgorithm::SHA256)
            .set_signature_creation_time(created)?
            .set_key_flags(flags)
    };
    let user_id = UserID::from(user_id);
    let signs = KeyFlags::empty().set_certification().set_signing();
    let user_binding = binding(SignatureType::PositiveCertification, signs)?
        // Advertising SEIPDv2 would invite messages that GnuPG cannot read.
        .set_features(Features::empty().set_seipdv1())?
        .set_preferred_symmetric_algorithms(vec![
            SymmetricAlgorithm::AES256,
            SymmetricAlgorithm::AES128,
        ])?
        .set_preferred_hash_algorithms(vec![HashAlgorithm::SHA256, HashAlgorithm::SHA512])?
        .set_preferred_compression_algorithms(vec![
            CompressionAlgorithm::Zip,
            CompressionAlgorithm::Zlib,
        ])?
        .set_primary_userid(true)?
        .sign_userid_binding(&mut signer, None, &user_id)?;
    let encrypts = KeyFlags::empty().set_transport_encryption().set_storage_encryption();
    let subkey_binding = binding(SignatureType::SubkeyBinding, encrypts)?.sign_subkey_binding(
        &mut signer,
        None,
        &subkey,
    )?;

    if let Some(passphrase) = passphrase {
        primary = primary.encrypt_secret(&passphrase.into())?;
        subkey = subkey.encrypt_secret(&passphrase.into())?;
    }
    let packets: [Packet; 5] =
        [primary.into(), user_id.into(), user_binding.into(), subkey.into(), subkey_binding.into()];
    Cert::from_packets(packets.into_iter())
}
