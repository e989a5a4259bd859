//! The sets that a source offers, and copies of their files.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use bytesize::ByteSize;

use crate::model::{Timestamp, Value};
use crate::receive::examine::digest;
use crate::receive::input::Input;
use crate::receive::remote_set::RemoteSet;
use crate::seal::withdrawal;
use crate::support::durable::{self, Access};
use crate::support::{progress, text};
use crate::transport::{Endpoint, Entry, Transport};

/// Manifests and signatures are smaller than this.
const SMALL: u64 = 64 << 10;

/// Copies sets from one source into a private folder.
pub struct Fetcher<'a> {
    location: &'a Endpoint,
    connection: Option<Box<dyn Transport>>,
    listing: Vec<Entry>,
    folder: PathBuf,
    /// The most that is fetched of one set.
    limit: ByteSize,
    /// Is shown each set as it has been fetched, with its entries in the listing.
    pub observer: Option<Box<Observer<'a>>>,
}

type Observer<'a> = dyn Fn(&Input, &[Entry]) + 'a;

impl<'a> Fetcher<'a> {
    /// Lists the source. Copies go to `folder`, which is removed when this is dropped.
    pub fn new(location: &'a Endpoint, folder: &Path, limit: ByteSize) -> Result<Self> {
        let mut fetcher = Self {
            location,
            connection: None,
            listing: Vec::new(),
            folder: folder.to_owned(),
            limit,
            observer: None,
        };
        fetcher.clear()?;
        fetcher.listing = fetcher.connected()?.list()?;
        Ok(fetcher)
    }

    fn connected(&mut self) -> Result<&mut Box<dyn Transport>> {
        Ok(match &mut self.connection {
            Some(transport) => transport,
            none => none.insert(self.location.connect()?),
        })
    }

    /// Removes the copies.
    pub fn clear(&self) -> Result<()> {
        durable::remove(&self.folder)?;
        durable::create_folder(&self.folder, Access::Owner)
    }

    fn names(&self) -> Vec<String> {
        self.listing.iter().map(|entry| entry.name.clone()).collect()
    }

    /// Goes on as if the sets that are marked as withdrawn were not there, and says so.
    pub fn leave_out_withdrawn(&mut self) -> Result<()> {
        let place = self.location.to_string();
        let withdrawn = withdrawal::withdrawn_files(&place, &self.names(), &mut |name, most| {
            if !self.listing.iter().any(|entry| entry.name == name && entry.bytes <= most) {
                return Ok(None);
            }
            let copy = self.folder.join(name);
            self.connected()?.get_at_most(name, &copy, most)?;
            Ok(Some(copy))
        })?;
        self.listing.retain(|entry| !withdrawn.contains(&entry.name));
        Ok(())
    }

    pub fn remote_sets(&self) -> Vec<RemoteSet> {
        RemoteSet::among(&self.names())
    }

    /// The names of the files that belong to none of the `sets`.
    pub fn other_files(&self, sets: &[RemoteSet]) -> Vec<String> {
        let own: HashSet<_> = sets.iter().flat_map(|remote| &remote.set.files).collect();
        self.listing
            .iter()
            .map(|entry| &entry.name)
            .filter(|it| !own.contains(it))
            .cloned()
            .collect()
    }

    pub fn entries(&self, remote: &RemoteSet) -> Vec<Entry> {
        remote.entries_in(&self.listing).cloned().collect()
    }

    /// When the last of a set's files was written, by the source's clock.
    pub fn modified(&self, remote: &RemoteSet) -> Option<Timestamp> {
        let seconds = self.entries(remote).iter().map(|entry| entry.modified).max()?;
        Timestamp::from_integer(seconds.checked_mul(1_000_000)?)
    }

    /// Changes when the sizes or the times of a set's files do.
    pub fn stamp(&self, remote: &RemoteSet) -> String {
        digest(format!("{:?}", self.entries(remote)))
    }

    /// A digest of a set's smallest file, which is a manifest or a signature if there is one. Sizes
    /// and times can miss a quick re-issue, and this does not.
    pub fn sample(&mut self, remote: &RemoteSet) -> Result<String> {
        let entries = self.entries(remote);
        let small = entries.iter().filter(|entry| entry.bytes <= SMALL).min_by_key(|it| it.bytes);
        let Some(small) = small else { return Ok(String::new()) };
        let copy = self.folder.join(&small.name);
        self.connected()?.get_at_most(&small.name, &copy, SMALL)?;
        Ok(digest(text::read_small(&copy)?))
    }

    /// Whether the sender has touched a set's files since they were listed.
    pub fn has_moved(&mut self, remote: &RemoteSet) -> bool {
        let entries = self.entries(remote);
        self.connection = None;
        let now = self.connected().and_then(|transport| transport.list());
        now.is_ok_and(|now| !entries.iter().all(|entry| now.contains(entry)))
    }

    /// Downloads a set in place of the one before.
    pub fn fetch(&mut self, remote: &RemoteSet) -> Result<Input> {
        self.clear()?;
        self.add(remote)
    }

    /// Downloads a set beside the others, unless it is too large for the limit or the disk.
    pub fn add(&mut self, remote: &RemoteSet) -> Result<Input> {
        let entries = self.entries(remote);
        let bytes = entries.iter().fold(0_u64, |sum, entry| sum.saturating_add(entry.bytes));
        let size = ByteSize(bytes);
        let free = ByteSize(durable::free_space(&self.folder)?);
        ensure!(size <= self.limit, "it has {size}, more than the {} of max_set_size", self.limit);
        ensure!(
            size <= free,
            "it has {size}, and only {free} is free in {}",
            self.folder.display()
        );
        let bar = progress::bar(format!("fetching {}", remote.set.name), Some(bytes));
        for entry in &entries {
            let copy = self.folder.join(&entry.name);
            self.connected()?.get_at_most(&entry.name, &copy, entry.bytes)?;
            bar.inc(entry.bytes);
        }
        // A server may not keep an idle connection for as long as the load takes.
        self.connection = None;
        let input = Input::Set { folder: self.folder.clone(), remote: remote.clone() };
        if let Some(observe) = &self.observer {
            observe(&input, &entries);
        }
        Ok(input)
    }
}

impl Drop for Fetcher<'_> {
    fn drop(&mut self) {
        // The next look removes what stays.
        let _ = durable::remove(&self.folder);
    }
}
