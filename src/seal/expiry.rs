//! When a key file stops being usable, known without its passphrase.

use std::path::{Path, PathBuf};

use chrono::{DateTime, TimeDelta, Utc};
use serde::Serialize;

use super::describe::{Capability, KeyDescription, describe};

/// Time enough to exchange a new key.
const NOTICE: TimeDelta = TimeDelta::days(30);

/// When the key in a file stops being usable.
#[derive(Clone, Serialize)]
pub struct Expiry {
    pub file: PathBuf,
    pub expires: DateTime<Utc>,
}

impl Expiry {
    pub fn of_signing(path: &Path) -> Option<Self> {
        Self::of(path, |key| key.sign)
    }

    pub fn of_encryption(path: &Path) -> Option<Self> {
        Self::of(path, |key| key.encrypt)
    }

    /// None for a file that never expires, and for one that is of no use already.
    fn of(path: &Path, ability: fn(KeyDescription) -> Capability) -> Option<Self> {
        let usable = describe(path).ok()?.into_iter().map(ability).filter(|ability| ability.usable);
        let ends: Option<Vec<_>> = usable.map(|ability| ability.expires).collect();
        Some(Self { file: path.to_owned(), expires: ends?.into_iter().max()? })
    }

    /// Says nothing until the key is close to its end.
    pub fn warning(&self) -> Option<String> {
        (self.expires - Utc::now() <= NOTICE).then(|| {
            let file = self.file.display();
            let day = self.expires.date_naive();
            format!("{file} expires on {day}. Have it extended or replaced before then")
        })
    }
}
