//! A lock that dies with its process, so that none is ever stale.

use std::fs::{File, TryLockError};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{Context, Result};

use super::durable::{self, Access};
use super::error::{temporary, usage};

/// Held until it is dropped.
pub struct Lock(#[expect(dead_code, reason = "closing the file releases the lock")] File);

impl Lock {
    /// Takes the lock on one kind of `work` in a state folder, which it creates if need be.
    pub fn take(state: &Path, work: &str) -> Result<Self> {
        durable::create_folder(state, Access::Owner)?;
        refuse_another_users(state)?;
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

/// Root can work in the service's state folder, and would leave files that the service cannot read.
fn refuse_another_users(state: &Path) -> Result<()> {
    let entries = std::fs::read_dir(state).into_iter().flatten().flatten();
    let locks = entries.filter(|entry| entry.path().extension() == Some("lock".as_ref()));
    let mut owners = locks.filter_map(|entry| Some(entry.metadata().ok()?.uid()));
    match owners.find(|owner| *owner != 0) {
        Some(owner) if rustix::process::geteuid().is_root() => Err(usage(format!(
            "{} is in use by the user with id {owner}, who could not read what root wrote there. \
             Run this as that user: sudo -u '#{owner}' noonday …",
            state.display()
        ))),
        _ => Ok(()),
    }
}
