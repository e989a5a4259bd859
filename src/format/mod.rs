//! The model as XML, and back. No database, network or keys.

mod document;
mod job;
pub mod rde;
mod unique;
pub mod whois_data;
pub mod xml;

use std::collections::BTreeMap;

use anyhow::Result;
use serde::{Deserialize, Serialize};

pub use document::{Document, Purpose};
pub use job::{Comparison, Item, Job, Output};

use crate::model::{Change, Totals};

/// How many objects of each kind a document has, and how many it deletes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    pub objects: BTreeMap<String, u64>,
    pub deleted: BTreeMap<String, u64>,
    /// How many the registry has in all, where a document that was read says so.
    #[serde(skip)]
    pub totals: Totals,
}

impl Counts {
    fn add(to: &mut BTreeMap<String, u64>, kind: &str) {
        match to.get_mut(kind) {
            Some(count) => *count += 1,
            None => drop(to.insert(kind.to_owned(), 1)),
        }
    }
}

impl std::fmt::Display for Counts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let list = |counts: &BTreeMap<String, u64>| {
            let mut counts: Vec<_> = counts.iter().collect();
            counts.sort_by_key(|(kind, _)| *kind != "domain");
            let words = counts.iter().map(|(kind, count)| {
                crate::support::text::counted(**count, &kind.replace('_', " "))
            });
            words.collect::<Vec<_>>().join(", ")
        };
        match (list(&self.objects).as_str(), list(&self.deleted).as_str()) {
            ("", "") => f.write_str("no objects"),
            (objects, "") => f.write_str(objects),
            ("", deleted) => write!(f, "deletes {deleted}"),
            (objects, deleted) => write!(f, "{objects}; deletes {deleted}"),
        }
    }
}

/// Takes what a document says, as it is read.
pub type Sink<'a> = dyn FnMut(Change) -> Result<()> + 'a;
