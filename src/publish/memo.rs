//! Work that is done once, however many ask for it.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use anyhow::Result;

use crate::support::error::SharedError;

type Slot<T> = Arc<OnceLock<Result<T, SharedError>>>;

/// The outcome for each key, failures included. Any number of threads may ask at once.
pub struct Memo<K, T>(Mutex<HashMap<K, Slot<T>>>);

impl<K, T> Default for Memo<K, T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, T: Clone> Memo<K, T> {
    /// Does the work once for each key. Every caller gets that result, even if it is an error.
    pub fn get(&self, key: K, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let slot =
            self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_default().clone();
        Ok(slot.get_or_init(|| work().map_err(SharedError::from)).clone()?)
    }
}
