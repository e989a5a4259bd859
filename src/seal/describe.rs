//! What a key file can do, judged by the same rules as when it is put to use.

use std::path::Path;

use anyhow::Result;
use chrono::{DateTime, Utc};
use sequoia_openpgp::Cert;
use serde::Serialize;

use super::algorithm;
use super::key_file::{self, Algorithms, Purpose, fit};

/// What one key of a file is, and what it can do.
#[derive(Debug, Serialize)]
pub struct KeyDescription {
    pub file: String,
    pub fingerprint: String,
    pub user_ids: Vec<String>,
    /// Of the primary key, then of each subkey.
    pub algorithms: Vec<String>,
    pub secret: bool,
    pub protected: bool,
    pub sign: Capability,
    pub encrypt: Capability,
    pub needs_legacy: bool,
}

/// Whether a key can be used for one purpose, and until when.
#[derive(Debug, Serialize)]
pub struct Capability {
    pub usable: bool,
    pub expires: Option<DateTime<Utc>>,
    /// Why it is not usable.
    pub reason: Option<String>,
}

/// One description for each key in the file. Needs no passphrase.
pub fn describe(path: &Path) -> Result<Vec<KeyDescription>> {
    Ok(key_file::read(path)?.iter().map(|cert| describe_cert(path, cert)).collect())
}

fn describe_cert(path: &Path, cert: &Cert) -> KeyDescription {
    let secrets: Vec<_> = cert.keys().filter_map(|key| key_file::secret(key.key())).collect();
    let user_ids = cert.userids().map(|id| String::from_utf8_lossy(id.userid().value()).into());
    KeyDescription {
        file: path.display().to_string(),
        fingerprint: cert.fingerprint().to_hex(),
        user_ids: user_ids.collect(),
        algorithms: cert.keys().map(|key| algorithm::name(key.key())).collect(),
        secret: !secrets.is_empty(),
        protected: secrets.iter().any(|secret| secret.is_encrypted()),
        sign: ability(cert, Purpose::Sign),
        encrypt: ability(cert, Purpose::Encrypt),
        needs_legacy: [Purpose::Sign, Purpose::Encrypt].into_iter().any(|purpose| {
            fit(cert, purpose, Algorithms::Current).is_err()
                && fit(cert, purpose, Algorithms::Legacy).is_ok()
        }),
    }
}

fn ability(cert: &Cert, purpose: Purpose) -> Capability {
    match fit(cert, purpose, Algorithms::Current)
        .or_else(|_| fit(cert, purpose, Algorithms::Legacy))
    {
        Ok(keys) => Capability { usable: true, expires: keys[0].expires, reason: None },
        Err(reason) => {
            Capability { usable: false, expires: None, reason: Some(reason.to_string()) }
        }
    }
}
