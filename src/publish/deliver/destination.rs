//! What lies at a destination, and which of it this ledger put there.

use std::fs::{self, File};
use std::io::Read;

use anyhow::Result;
use sha2::{Digest, Sha256};

use crate::format::SetName;
use crate::model::Timestamp;
use crate::publish::feed::Feed;
use crate::publish::ledger::{DataSet, FeedHistory, Issued};
use crate::publish::state::StateFolder;
use crate::seal::SetFile;
use crate::support::error::Class;
use crate::transport::{Connections, RecentFiles, Transport};

/// A file up to this size is fetched and compared. Every set has a signature, which is smaller.
const COMPARED_BYTES: u64 = 1 << 20;

/// A feed's files at its destination, but perhaps for those before the last set that was delivered.
pub struct Listing<'a> {
    pub state: &'a StateFolder,
    pub feed: &'a Feed,
    pub history: &'a FeedHistory,
    pub files: Vec<(SetFile, SetName)>,
}

/// A refusal tells nothing, and is no reason to stop. A broken connection is.
pub fn unless_refused<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if Class::of(&error) == Class::Temporary => Err(error),
        result => Ok(result.ok()),
    }
}

/// As far as a listing can tell.
fn looks_like(one: &SetFile, other: &SetFile) -> bool {
    one.name == other.name && one.bytes == other.bytes
}

fn last_delivered(feed: &Feed, history: &FeedHistory) -> Option<SetName> {
    let last = history.issued().rfind(|issued| issued.set.delivered_at.is_some())?;
    feed.identify(&last.set.files.first()?.name)
}

impl<'a> Listing<'a> {
    /// A drop box may refuse to be listed, and a folder may not exist yet. Then only the names of
    /// the `set`, whose name is `own`, are asked for.
    pub fn read(
        state: &'a StateFolder,
        feed: &'a Feed,
        history: &'a FeedHistory,
        set: &DataSet,
        own: &SetName,
        connections: &mut Connections,
    ) -> Result<Self> {
        let mut files = Vec::new();
        let today = Timestamp::now().utc().date_naive();
        let mut add = |name: &str, bytes: u64| {
            if let Some(set) = feed.format.identify(&feed.tld, name, today) {
                files.push((SetFile { name: name.to_owned(), bytes, sha256: None }, set));
            }
        };
        connections.open(&feed.destination)?;
        let wanted = RecentFiles {
            kind: feed.format.properties().name,
            date_of: &|name| feed.format.date_of(name, today),
            first_day: last_delivered(feed, history)
                .map_or(own.date, |last| last.date.min(own.date)),
        };
        if let Some(entries) =
            unless_refused(connections.list(&feed.destination, &feed.name, &wanted))?
        {
            for entry in entries.iter() {
                add(&entry.name, entry.bytes);
            }
        } else {
            for SetFile { name, .. } in &set.files {
                let size = connections.open(&feed.destination)?.size(name);
                if let Some(bytes) = unless_refused(size)?.flatten() {
                    add(name, bytes);
                }
            }
        }
        Ok(Self { state, feed, history, files })
    }

    pub fn has(&self, file: &SetFile) -> bool {
        self.files.iter().any(|(other, _)| looks_like(other, file))
    }

    /// A file that is not ours, and that the set `own` would replace or seem older than. Of
    /// several, one of the highest revision.
    pub fn conflict(
        &self,
        own: &SetName,
        transport: &mut dyn Transport,
    ) -> Result<Option<&(SetFile, SetName)>> {
        let mut conflicts: Vec<_> = self
            .files
            .iter()
            .filter(|(_, other)| {
                (other.date, other.is_full) == (own.date, own.is_full)
                    && other.revision >= own.revision
            })
            .collect();
        conflicts.sort_by_key(|(_, set)| std::cmp::Reverse(set.revision));
        for conflict in conflicts {
            if !self.is_ours(&conflict.0, transport)? {
                return Ok(Some(conflict));
            }
        }
        Ok(None)
    }

    /// A set that the ledger does not know, and that comes between the last one that it delivered
    /// and the set `own`. A recipient who has loaded that cannot follow on with ours.
    pub fn unknown_predecessor(&self, own: &SetName) -> Option<&SetName> {
        let last = last_delivered(self.feed, self.history)?;
        self.files.iter().map(|(_, set)| set).find(|set| {
            set.date > last.date
                && set.date <= own.date
                && self.history.ever_issued().all(|issued| issued.set.name != set.name)
        })
    }

    /// Sealing is random, so a file with the bytes of one of ours is ours. Where they cannot be
    /// compared, its name and size must be those of a set that found its names free.
    fn is_ours(&self, file: &SetFile, transport: &mut dyn Transport) -> Result<bool> {
        // A direct upload that broke off has left the start of a file under its name.
        let is_start = |set: &DataSet, own: &SetFile| {
            set.delivery_begun
                && set.delivered_at.is_none()
                && own.name == file.name
                && own.bytes > file.bytes
        };
        let candidates = self.history.ever_issued().filter(|Issued { set, .. }| {
            set.files
                .iter()
                .any(|own| looks_like(own, file) || self.feed.is_direct && is_start(set, own))
        });
        let candidates: Vec<_> = candidates.collect();
        let mut theirs = None;
        if !candidates.is_empty() && file.bytes <= COMPARED_BYTES {
            let scratch = self.state.scratch()?;
            let copy = scratch.path().join("copy");
            theirs = unless_refused(transport.get_at_most(&file.name, &copy, file.bytes))?
                .and(fs::read(copy).ok());
        }
        Ok(candidates.into_iter().any(|Issued { edition, set }| {
            let path = edition.folder(self.state, &self.feed.name).join(&file.name);
            let is_same = theirs.as_ref().and_then(|theirs| {
                let whole = set.files.iter().find(|own| looks_like(own, file));
                if let Some(sha256) = whole.and_then(|own| own.sha256.as_ref()) {
                    return Some(hex::encode(Sha256::digest(theirs)) == *sha256);
                }
                let mut ours = Vec::new();
                File::open(path).ok()?.take(file.bytes).read_to_end(&mut ours).ok()?;
                Some(ours == *theirs)
            });
            is_same.unwrap_or(set.delivery_begun)
        }))
    }
}
