//! What the name of a set says.

use chrono::NaiveDate;

use crate::model::DomainName;

/// What the name of a set says of it.
#[derive(Clone)]
pub struct SetName {
    pub name: String,
    pub tld: Option<DomainName>,
    pub date: NaiveDate,
    pub is_full: bool,
    pub is_thin: bool,
    /// None where every revision has the same name, and replaces the files of the one before.
    pub revision: Option<u32>,
}
