//! Where things lie in the state folder.

use std::path::PathBuf;

use super::history::Edition;

#[derive(Clone)]
pub struct State(pub PathBuf);

impl State {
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

    pub(super) fn edition(&self, feed: &str, edition: &Edition) -> PathBuf {
        self.editions(feed).join(format!("{}.r{}", edition.day, edition.revision))
    }
}
