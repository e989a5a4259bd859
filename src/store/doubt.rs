//! Why a copy may be wrong.

use serde::{Deserialize, Serialize};

use crate::model::DomainName;

/// A reason for which a copy may differ from its registry. It stands until a full document is loaded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Doubt {
    /// Whether a salvage has caused it.
    pub salvaged: bool,
    pub reason: String,
}

impl Doubt {
    pub fn describe(&self, tld: &DomainName) -> String {
        let state = if self.salvaged { "was salvaged" } else { "may be wrong" };
        format!("the copy of .{tld} {state}: {}", self.reason)
    }
}
