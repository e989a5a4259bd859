//! The keys with which a recipient opens what it is sent.

use std::path::Path;

use anyhow::Result;

use crate::seal::{Algorithms, DecryptionKey, Opener, SenderKey};
use crate::support::secret::{PASSPHRASE_VARIABLE, Secret};

/// What opens sealed documents. With a sender's key, every document must bear its signature.
pub struct Keys {
    pub(super) opener: Opener,
    pub needs_signature: bool,
}

impl Keys {
    pub fn load(
        key: Option<&Path>,
        passphrase_file: Option<&Path>,
        sender: Option<&Path>,
        algorithms: Algorithms,
    ) -> Result<Self> {
        let passphrase = Secret::load(passphrase_file, PASSPHRASE_VARIABLE)?;
        let key = key
            .map(|path| DecryptionKey::load(path, passphrase.as_ref(), algorithms))
            .transpose()?;
        let sender = sender.map(|path| SenderKey::load(path, algorithms)).transpose()?;
        Ok(Self { needs_signature: sender.is_some(), opener: Opener::new(key, sender) })
    }
}
