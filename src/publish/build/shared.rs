//! A snapshot that the feeds of one run read together.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::{Result, anyhow};

use crate::model::{Dataset, DomainName};
use crate::publish::feed::Feed;
use crate::publish::memo::Memo;
use crate::publish::state::StateFolder;
use crate::snapshot::{Partition, Snapshot};

/// With several TLDs it is dealt out among them, so that no feed walks the others' rows.
#[derive(Clone)]
pub struct SharedSnapshot {
    pub snapshot: Arc<Snapshot>,
    partition: Option<Arc<Partition>>,
}

impl SharedSnapshot {
    pub fn new(
        snapshot: Snapshot,
        tlds: &BTreeSet<DomainName>,
        state: &StateFolder,
    ) -> Result<Self> {
        let build = || Partition::build(&snapshot, tlds, state.scratch()?.path()).map(Arc::new);
        let partition = (tlds.len() > 1).then(build).transpose()?;
        Ok(Self { snapshot: Arc::new(snapshot), partition })
    }

    /// Hands `read` the data that a feed's sets are made from.
    pub fn read<T>(&self, feed: &Feed, read: impl FnOnce(&dyn Dataset) -> T) -> T {
        let has_unused = feed.has_unused_objects();
        match self.partition.as_ref().and_then(|it| it.part(&self.snapshot, &feed.tld, has_unused))
        {
            Some(part) => read(&part),
            None => read(&*self.snapshot),
        }
    }
}

/// The kept snapshots, each of which a run opens and deals out when a feed first needs it.
pub struct Snapshots {
    tlds: BTreeSet<DomainName>,
    opened: Memo<i64, SharedSnapshot>,
}

impl Snapshots {
    pub fn new(feeds: &[Feed]) -> Self {
        Self { tlds: feeds.iter().map(|feed| feed.tld.clone()).collect(), opened: Memo::default() }
    }

    /// Opens and deals out a snapshot once, however many feeds ask for it.
    pub fn get(&self, state: &StateFolder, id: i64) -> Result<SharedSnapshot> {
        self.opened.get(id, || {
            let snapshot = Snapshot::open(&state.snapshot(id))
                .map_err(|error| anyhow!("{error:#}. `noonday export --redo` takes a new one"))?;
            SharedSnapshot::new(snapshot, &self.tlds, state)
        })
    }
}
