//! How much a document holds.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::model::{ObjectKind, Totals};

/// How many objects of each kind a document has, and how many it deletes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    pub objects: BTreeMap<String, u64>,
    pub deleted: BTreeMap<String, u64>,
    /// What it has that no copy takes, such as a registry's own extensions, by its description.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub not_loaded: BTreeMap<String, u64>,
    /// The registry's totals under the URIs that a deposit itself uses, as a report gives them: what
    /// was counted in a full deposit, and what the header of any other declares.
    #[serde(skip)]
    pub by_namespace: BTreeMap<String, u64>,
    /// How many the registry has in all, where a document that was read says so.
    #[serde(skip)]
    pub totals: Totals,
}

impl Counts {
    pub(super) fn add(to: &mut BTreeMap<String, u64>, kind: ObjectKind) {
        if let Some(count) = to.get_mut(kind.noun()) {
            *count += 1;
        } else {
            to.insert(kind.noun().to_owned(), 1);
        }
    }
}

impl std::fmt::Display for Counts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let list = |counts: &BTreeMap<String, u64>| {
            let mut counts: Vec<_> = counts.iter().collect();
            counts.sort_by_key(|(kind, _)| ObjectKind::of(kind) != Some(ObjectKind::Domain));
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
        }?;
        if !self.not_loaded.is_empty() {
            let all = self.not_loaded.iter().map(|(what, count)| format!("{what} ({count})"));
            write!(f, "; not checked and not loaded: {}", all.collect::<Vec<_>>().join(", "))?;
        }
        Ok(())
    }
}
