//! A document that may have a place in a chain.

use chrono::NaiveDate;
use xxhash_rust::xxh3::Xxh3;

use super::future::FutureLimit;
use super::words::describe;
use crate::format::{Chaining, registry};
use crate::model::{SetHeader, SetIdentity, Timestamp};
use crate::store::Position;

/// A document that has been read, or that the copy was built from.
#[derive(Clone)]
pub struct Candidate {
    /// That of its files, or a description where they are not known.
    pub name: String,
    pub identity: SetIdentity,
    /// Whether its files are named for another day than it holds.
    pub is_misdated: bool,
    /// Whether it can be read and loaded now.
    pub is_present: bool,
    /// Its place in the chain that the copy has.
    pub loaded_at: Option<usize>,
}

/// From the oldest to the newest. Of one instant's two documents, the full one counts.
pub fn order(header: &SetHeader) -> (NaiveDate, Timestamp, u32, bool) {
    (header.day, header.as_of, header.revision, header.is_full())
}

/// The same for two chains exactly when they have the same documents.
pub fn chain_key<'a>(chain: impl IntoIterator<Item = &'a SetIdentity>) -> String {
    let mut hash = Xxh3::new();
    for SetIdentity { header, digest, .. } in chain {
        let presumed = || format!("{} {} {}", header.id, header.as_of.exact(), header.revision);
        hash.update(if digest.is_empty() { presumed() } else { digest.clone() }.as_bytes());
    }
    format!("{:032x}", hash.digest128())
}

impl Candidate {
    /// The `offered` documents and those of the copy's chain, oldest first. A file that is taken
    /// away after it was loaded does not take its changes with it.
    pub fn gather(
        mut offered: Vec<Self>,
        position: Option<&Position>,
        future_limit: FutureLimit,
    ) -> Vec<Self> {
        for (place, loaded) in position.iter().flat_map(|copy| &copy.chain).enumerate() {
            let mut is_offered = false;
            let is_same = |digest: &str| !digest.is_empty() && digest == loaded.digest;
            for same in offered.iter_mut().filter(|other| is_same(&other.identity.digest)) {
                same.loaded_at = Some(place);
                is_offered = true;
            }
            if !is_offered {
                offered.push(Self {
                    name: describe(&loaded.header),
                    identity: loaded.clone(),
                    is_misdated: false,
                    is_present: false,
                    loaded_at: Some(place),
                });
            }
        }
        offered.retain(|candidate| !future_limit.excludes(candidate.header().as_of));
        offered.sort_by(|one, other| (one.rank(), &one.name).cmp(&(other.rank(), &other.name)));
        offered
    }

    pub fn header(&self) -> &SetHeader {
        &self.identity.header
    }

    pub(super) fn chaining(&self) -> Option<&'static dyn Chaining> {
        Some(registry::named(&self.header().format)?.properties().chaining)
    }

    /// Of two that say the same of themselves, the one whose files are there now ranks higher.
    pub(super) fn rank(&self) -> impl Ord + use<'_> {
        (order(self.header()), !self.is_misdated, self.is_present, &self.identity.digest)
    }

    /// Whether both are issues of one document, of which only one can count.
    pub(super) fn is_issue_of(&self, other: &Self) -> bool {
        let [one, other] = [self.header(), other.header()];
        let is_resent = one.follows == other.follows && one.revision != other.revision;
        (&one.format, one.day, one.is_full()) == (&other.format, other.day, other.is_full())
            && (one.id == other.id || is_resent)
    }

    /// Whether what builds on the `other` may build on this: another issue of it, or a full document
    /// of the same instant.
    pub(super) fn stands_for(&self, other: &Self) -> bool {
        let [own, theirs] = [self.header(), other.header()];
        self.is_issue_of(other)
            || own.is_full() && own.as_of == theirs.as_of && own.revision >= theirs.revision
    }

    /// Whether it is known to be a later issue of a document that was `loaded`. Of one that was
    /// loaded before digests were kept, only the revision tells.
    pub(super) fn revises(&self, loaded: &Self) -> bool {
        let is_other = self.header().revision > loaded.header().revision;
        self.supersedes(loaded) && (is_other || !loaded.identity.digest.is_empty())
    }

    /// Whether this issue takes the place of the `other`.
    pub(super) fn supersedes(&self, other: &Self) -> bool {
        let precedence = |issue: &Self| {
            let header = issue.header();
            let digest = issue.identity.digest.clone();
            (!issue.is_misdated, header.revision, issue.is_present, header.as_of, digest)
        };
        self.is_issue_of(other) && precedence(self) > precedence(other)
    }
}
