//! The columns that say what must be withheld. One that is lost would read as no request for privacy.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use crate::store::catalog::Catalog;
use crate::store::misspelt::MisspeltName;

const COLUMNS: [&str; 4] = [
    "contact_disclosure.field",
    "contact_disclosure.disclose",
    "contact_detail.privacy",
    "domain_detail.opt_out",
];

/// Those of the privacy columns that a database is known to have had since the server started.
#[derive(Default)]
pub struct PrivacyColumns(Mutex<BTreeSet<&'static str>>);

impl PrivacyColumns {
    /// Notes those that a new connection sees, or that it should: our own tables have them all, and
    /// a name that is nearly right shows that one was meant.
    pub fn learn(&self, catalog: &Catalog, misspelt: &[MisspeltName]) {
        let present = catalog.column_names();
        let is_meant = |column: &&str| {
            catalog.is_own_schema()
                || present.contains(*column)
                || misspelt.iter().any(|name| {
                    name.wanted == *column
                        || name.wanted == "contact_disclosure" && column.starts_with(&name.wanted)
                })
        };
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        known.extend(COLUMNS.into_iter().filter(is_meant));
    }

    /// One that is known, and is not among the columns that are `present`.
    pub fn lost(&self, present: &BTreeSet<String>) -> Option<&'static str> {
        let known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        known.iter().copied().find(|column| !present.contains(*column))
    }
}
