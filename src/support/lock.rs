//! A lock that dies with its process, so that none is ever stale.

use std::fs::{File, TryLockError};
use std::path::Path;

use anyhow::{Context, Result};

use super::durable::{self, Access};
use super::error::temporary;

/// Held until it is dropped.
pub struct Lock(#[expect(dead_code, reason = "closing the file releases the lock")] File);

impl Lock {
    /// Takes the lock on one kind of `work` in a state folder, which it creates if need be.
    pub fn take(state: &Path, work: &str) -> Result<Self> {
        durable::create_folder(state, Access::Owner)?;
        let path = state.join(format!("{work}.lock"));
        let failed = || format!("cannot lock {}", path.display());
        let file = File::options().create(true).append(true).open(&path).with_context(failed)?;
        match file.try_lock() {
            Ok(()) => Ok(Self(file)),
            Err(TryLockError::WouldBlock) => Err(temporary(format!(
                "another run holds the lock {}. Try again when it has finished",
                path.display()
            ))),
            Err(TryLockError::Error(error)) => Err(error).with_context(failed),
        }
    }
}
