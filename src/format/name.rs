//! What the name of a set says.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::model::{DomainName, SetHeader};

/// What the name of a set says of it.
#[derive(Clone, Serialize, Deserialize)]
pub struct SetName {
    pub name: String,
    pub tld: Option<DomainName>,
    pub date: NaiveDate,
    pub is_full: bool,
    pub is_thin: bool,
    /// None where every revision has the same name, and replaces the files of the one before.
    pub revision: Option<u32>,
}

impl SetName {
    /// Whether the `other` document is a later revision of this set's day, and holds no less.
    pub fn is_revised_by(&self, other: &SetHeader) -> bool {
        other.day == self.date
            && self.revision.is_some_and(|revision| revision < other.revision)
            && (other.is_full() || !self.is_full)
    }

    /// Whether a copy that has the `other` document needs nothing of this set.
    pub fn is_replaced_by(&self, other: &SetHeader) -> bool {
        let is_later = other.day > self.date || other.day == self.date && !self.is_full;
        other.is_full() && is_later || self.is_revised_by(other)
    }
}
