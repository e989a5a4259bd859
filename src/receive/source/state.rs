//! What was learned of a source's files, so that none is fetched twice without need.
//!
//! The database alone says what is loaded. Without this file, the latest sets are read once more.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::reading::Reading;
use crate::model::{DomainName, Timestamp};
use crate::receive::examine::Judgement;
use crate::support::stored;

const VERSION: u32 = 2;
const FILE: &str = "seen.json";

/// A source's `seen.json`. A chain is named after its TLD, and that of whois-data sets has no name.
#[derive(Default, Serialize, Deserialize)]
pub struct SourceState {
    version: u32,
    /// The TLD that each chain has turned out to be of.
    pub tlds: BTreeMap<String, DomainName>,
    #[serde(default)]
    pub chains: BTreeMap<String, ChainState>,
    pub looked_at: Option<Timestamp>,
    /// Why the last look failed.
    pub failure: Option<String>,
    /// In version 1, by chain: how the totals of its next deposit disagree with the copy.
    #[serde(default, skip_serializing)]
    mismatches: BTreeMap<String, String>,
    /// In version 1, by name: the stamp of each deposit that has its notification.
    #[serde(default, skip_serializing)]
    pub notified: BTreeMap<String, String>,
}

/// What is known of one chain's sets.
#[derive(Default, Serialize, Deserialize)]
pub struct ChainState {
    /// By the names of the sets.
    pub(super) readings: BTreeMap<String, Reading>,
    pub(super) judgements: BTreeMap<String, Judgement>,
    /// Why the copy is known not to be what the registry has, in words.
    pub wrong: Vec<String>,
    /// Why deposits wait for a person before they get a verdict, in words.
    pub unjudged: Vec<String>,
}

impl SourceState {
    /// A missing file gives an empty state. A damaged or newer one is an error.
    pub fn read(folder: &Path) -> Result<Self> {
        let mut state: Self =
            stored::read(&folder.join(FILE), VERSION, "Remove it")?.unwrap_or_default();
        for (chain, mismatch) in std::mem::take(&mut state.mismatches) {
            state.chains.entry(chain).or_default().wrong.push(mismatch);
        }
        Ok(state)
    }

    /// Whether it is from a release whose only record of verdicts was the notifications' folder.
    pub fn predates_records(&self) -> bool {
        self.version == 1
    }

    pub fn write(&mut self, folder: &Path) -> Result<()> {
        self.version = VERSION;
        stored::write(&folder.join(FILE), self)
    }
}
