//! Where things lie in the state folder.

use std::path::PathBuf;

use anyhow::{Context, Result};
use chrono::NaiveDate;
use tempfile::TempDir;

use crate::support::durable::{self, Access};
use crate::support::lock::Lock;

/// The state folder.
#[derive(Clone)]
pub struct StateFolder(pub PathBuf);

impl StateFolder {
    pub fn ledger(&self) -> PathBuf {
        self.0.join("ledger.db")
    }

    pub fn snapshots(&self) -> PathBuf {
        self.0.join("snapshots")
    }

    pub fn snapshot(&self, id: i64) -> PathBuf {
        self.snapshots().join(id.to_string())
    }

    pub fn fingerprints(&self, feed: &str) -> PathBuf {
        self.0.join("fingerprints").join(feed)
    }

    pub fn editions(&self, feed: &str) -> PathBuf {
        self.0.join("sets").join(feed)
    }

    pub fn edition(&self, feed: &str, day: NaiveDate, revision: u32) -> PathBuf {
        self.editions(feed).join(format!("{day}.r{revision}"))
    }

    /// Holds the time before which a feed's reports must not be sent.
    pub fn report_pause(&self, feed: &str) -> PathBuf {
        self.0.join(format!("report-pause-{feed}"))
    }

    pub fn scratches(&self) -> PathBuf {
        self.0.join("scratch")
    }

    /// A private folder, which goes when it is dropped.
    pub fn scratch(&self) -> Result<TempDir> {
        let parent = self.scratches();
        durable::create_folder(&parent, Access::Owner)?;
        TempDir::new_in(&parent).with_context(|| format!("cannot write to {}", parent.display()))
    }

    /// The folder in which a drill works. It has the whole registry in plain form.
    pub fn drill(&self) -> PathBuf {
        self.0.join("drill")
    }

    /// Held by a drill, for as long as it needs its folder.
    pub fn lock_drill(&self) -> Result<Lock> {
        Lock::take(&self.0, "drill")
    }

    /// Removes what a drill that was killed has left.
    pub fn clear_abandoned_drill(&self) {
        if self.drill().exists()
            && let Ok(_lock) = self.lock_drill()
            && let Err(error) = durable::remove(&self.drill())
        {
            tracing::warn!("{error:#}");
        }
    }

    /// Held while snapshots are taken, and while editions are begun, sealed or dropped.
    pub fn lock_export(&self) -> Result<Lock> {
        Lock::take(&self.0, "export")
    }

    /// Each feed has its own, so that a slow upload never delays the next snapshot.
    pub fn lock_delivery(&self, feed: &str) -> Result<Lock> {
        Lock::take(&self.0, &format!("deliver-{feed}"))
    }
}
