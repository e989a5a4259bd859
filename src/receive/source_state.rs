//! What was learned of a source's files, so that none is fetched twice without need.
//!
//! The database alone says what is loaded. Without this file, the latest day is read once more.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::model::{DomainName, SetHeader, Timestamp};
use crate::support::durable::{self, Access};
use crate::support::text;

const VERSION: u32 = 1;
const FILE: &str = "seen.json";

/// A source's `seen.json`.
#[derive(Default, Serialize, Deserialize)]
pub struct SourceState {
    version: u32,
    /// The TLD that each chain has turned out to be of.
    pub tlds: BTreeMap<String, DomainName>,
    /// By name.
    pub sets: BTreeMap<String, VerifiedSet>,
    pub looked_at: Option<Timestamp>,
    /// Why the last look failed.
    pub failure: Option<String>,
    /// By chain: how the totals of its next deposit disagree with the copy.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub mismatches: BTreeMap<String, String>,
    /// By name: a digest of the files of each deposit that has its notification.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub notified: BTreeMap<String, String>,
}

/// A set that has been verified.
#[derive(Serialize, Deserialize)]
pub struct VerifiedSet {
    /// Changes when its files do.
    pub stamp: String,
    #[serde(rename = "heading")]
    pub header: SetHeader,
    /// A digest of the text of each issue so far.
    pub issues: BTreeSet<String>,
    /// Whether another set has been loaded since this one was read.
    #[serde(default)]
    pub is_passed_over: bool,
}

impl SourceState {
    /// A missing file gives an empty state. A damaged or newer one is an error.
    pub fn read(folder: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        let path = folder.join(FILE);
        let read = || {
            if !path.try_exists()? {
                return Ok(Self::default());
            }
            let bytes = text::read_small(&path)?;
            let damaged = "it is damaged. Remove it";
            let Versioned { version } = serde_json::from_slice(&bytes).context(damaged)?;
            ensure!(
                version <= VERSION,
                "it has version {version}, and this noonday knows versions up to {VERSION}. Upgrade noonday"
            );
            serde_json::from_slice(&bytes).context(damaged)
        };
        read().with_context(|| format!("cannot read {}", path.display()))
    }

    pub fn write(&mut self, folder: &Path) -> Result<()> {
        self.version = VERSION;
        durable::write(&folder.join(FILE), &serde_json::to_vec(self)?, Access::Owner)
    }
}
