//! Which of the keys in a file have really signed and opened what was read.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

/// The fingerprints of primary keys. Its clones share them, as the threads that read a set do.
#[derive(Clone, Default)]
pub(super) struct KeyLog(Arc<Mutex<BTreeSet<String>>>);

impl KeyLog {
    pub fn note(&self, fingerprint: String) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(fingerprint);
    }

    /// Those that were noted since the last time.
    pub fn take(&self) -> BTreeSet<String> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

/// The fingerprints of the primary keys whose signatures have passed, and of those that have decrypted.
pub struct UsedKeys {
    pub signers: BTreeSet<String>,
    pub recipients: BTreeSet<String>,
}
