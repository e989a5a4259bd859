//! The chain that a feed has sent last, as its ledger and its journal have it.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result};
use chrono::NaiveDate;

use super::compare::{self, Differences};
use crate::format::SetName;
use crate::model::Timestamp;
use crate::publish::archiving::{delivered, key_of};
use crate::publish::build::open_fingerprints;
use crate::publish::feed::Feed;
use crate::publish::ledger::{Issued, Ledger};
use crate::publish::state::StateFolder;
use crate::record::{self, Event, Fact, Journal, SetRecord};
use crate::seal::{SetFile, issue};
use crate::spool::Archive;
use crate::store::Database;
use crate::support::failure::Subject;

/// The latest full set that was delivered, and all that a restore needs after it.
pub struct SentChain<'a> {
    feed: &'a Feed,
    /// Oldest first.
    pub sets: Vec<SentSet>,
    /// That of the last set.
    pub day: NaiveDate,
    /// What the last set's name says. A late snapshot can move its date.
    pub named: SetName,
    /// Every set that was delivered from the full one's day on, whether or not it is needed.
    all: Vec<SentSet>,
    as_of: Timestamp,
    /// Under which the last set is queued for the archive.
    key: String,
    /// The names of all sets that the feed has lately issued, withdrawn ones too.
    issued: BTreeSet<String>,
    /// Those of the last set's snapshot. They are held open, so that no export can remove them.
    fingerprints: Result<Archive>,
}

/// One set of a [`SentChain`].
pub struct SentSet {
    pub name: String,
    files: Vec<SetFile>,
    /// The release that sealed it, if that is recorded.
    release: Option<String>,
}

impl<'a> SentChain<'a> {
    /// None if the feed has delivered no full set.
    pub fn read(state: &StateFolder, feed: &'a Feed) -> Result<Option<Self>> {
        let Some(mut ledger) = Ledger::peek(state)? else { return Ok(None) };
        let history = ledger.history(feed)?;
        let Some(full) = delivered(&history).rfind(|it| it.set.is_full) else { return Ok(None) };
        let mut chain = vec![full];
        let place = |it: &Issued| (it.edition.day, it.edition.revision);
        for later in delivered(&history).filter(|it| place(it) > place(&full)) {
            // A re-issue is right whether or not the issue before it was loaded.
            chain.retain(|it| it.set.is_full || it.edition.day != later.edition.day);
            chain.push(later);
        }
        let last @ Issued { edition, set } = chain.last().copied().unwrap_or(full);
        let journal = Journal::new(&state.0, &Subject::Feed(feed.name.clone()));
        let events = journal.events(full.edition.day..=edition.day)?;
        let since = delivered(&history).filter(|it| it.edition.day >= full.edition.day);
        let named = set.files.first().and_then(|file| feed.identify(&file.name));
        Ok(Some(Self {
            feed,
            sets: chain.iter().map(|issued| SentSet::new(*issued, &events)).collect(),
            day: edition.day,
            named: named.context("the ledger has no valid name for its last set")?,
            all: since.map(|issued| SentSet::new(issued, &events)).collect(),
            as_of: edition.as_of,
            key: key_of(last),
            issued: history.ever_issued().map(|issued| issued.set.name.clone()).collect(),
            fingerprints: open_fingerprints(&state.fingerprints(&feed.name).join(&set.content)),
        }))
    }

    /// Whether both end with one set.
    pub fn is_same(&self, other: &SentChain) -> bool {
        self.key == other.key
    }

    /// Whether the `archive` has been given its last set, and nothing waits.
    pub fn is_archived(&self, archive: &record::Archive) -> bool {
        archive.has_taken(&self.key) && archive.is_queue_empty()
    }

    /// Whether a set's name is of this feed's TLD and format. Others may share its archive.
    pub fn is_own(&self, name: &SetName) -> bool {
        name.tld == self.named.tld && name.is_thin == self.named.is_thin
    }

    /// How an archive with files of these `names` shows that its latest chain is another.
    pub fn check_listing(&self, names: &[String]) -> Vec<String> {
        let present: BTreeSet<_> = names.iter().map(|name| issue::split(name).0).collect();
        let mut faults = Vec::new();
        for set in &self.sets {
            let is_absent = |file: &&SetFile| !present.contains(file.name.as_str());
            let absent: Vec<_> = set.files.iter().filter(is_absent).collect();
            if absent.len() == set.files.len() {
                faults.push(format!("{} is missing", set.name));
            } else {
                faults.extend(absent.iter().map(|file| format!("{} is missing", file.name)));
            }
        }
        let sets = present.iter().filter_map(|name| self.feed.identify(name));
        let later =
            sets.filter(|set| set.date >= self.named.date && !self.issued.contains(&set.name));
        for name in later.map(|set| set.name).collect::<BTreeSet<_>>() {
            faults.push(format!("{name} is there, and was not sent from here"));
        }
        faults
    }

    /// How the `files` of a set, which lie in `folder`, differ from those that were sent.
    pub fn check_files(&self, set: &str, folder: &Path, files: &[String]) -> Result<Vec<String>> {
        let Some(sent) = self.all.iter().rfind(|sent| sent.name == set) else {
            return Ok(Vec::new());
        };
        let mut faults = Vec::new();
        for name in files {
            let found = SetFile::read(folder, name)?;
            let own = sent.files.iter().find(|own| own.name == issue::split(name).0);
            match own {
                None => faults.push(format!("{name} is no file of the set that was sent")),
                Some(own) if own.bytes != found.bytes => {
                    faults.push(format!("{name} has {} bytes, and had {}", found.bytes, own.bytes));
                }
                Some(own) if own.sha256.is_some() && own.sha256 != found.sha256 => {
                    faults.push(format!("{name} does not have the SHA-256 that it was sent with"));
                }
                Some(_) => {}
            }
        }
        Ok(faults)
    }

    /// Whether every file has a SHA-256 on record. Early releases took none.
    pub fn has_hashes(&self) -> bool {
        self.sets.iter().flat_map(|set| &set.files).all(|file| file.sha256.is_some())
    }

    /// The release that sealed the last set, in words, unless it is the one that is running.
    pub fn other_release(&self) -> Option<String> {
        match &self.sets.last()?.release {
            Some(release) if release == env!("CARGO_PKG_VERSION") => None,
            Some(release) => Some(format!("noonday {release}")),
            None => Some("an earlier release".to_owned()),
        }
    }

    /// Compares a restored `database` with the last set's snapshot. `folder` is one to work in.
    pub fn compare(&self, database: &Database, folder: &Path) -> Result<Differences> {
        let fingerprints = self.fingerprints.as_ref().map_err(|error| anyhow::anyhow!("{error:#}"));
        let fingerprints = fingerprints.with_context(|| {
            format!("the state folder has lost what the snapshot of {} held", self.day)
        })?;
        let header = self.feed.header(self.feed.full_set_type(), self.day, self.as_of);
        compare::compare(self.feed, header, fingerprints, database, folder)
    }
}

impl SentSet {
    /// The journal has the word, and the ledger stands in for days from before there was one.
    fn new(Issued { edition, set }: Issued, events: &[Event]) -> Self {
        let sealed = events.iter().rev().find_map(|event| match &event.fact {
            Fact::Sealed(it) if it.name == set.name && it.revision == edition.revision => Some(it),
            _ => None,
        });
        let recorded = |file: &SetFile| {
            let mut files = sealed.iter().flat_map(|SetRecord { files, .. }| files);
            files.find(|it| it.name == file.name).unwrap_or(file).clone()
        };
        Self {
            name: set.name.clone(),
            files: set.files.iter().map(recorded).collect(),
            release: set.party.as_ref().and_then(|party| party.release.clone()),
        }
    }
}
