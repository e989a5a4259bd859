//! The columns that say what must be withheld. One that is lost would read as no request for privacy.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use crate::model::{self, ColumnMark};
use crate::store::catalog::Catalog;
use crate::store::misspelt::MisspeltName;

/// Those of the privacy columns that a database is known to have had since the server started, as
/// `relation.column`.
#[derive(Default)]
pub struct PrivacyColumns(Mutex<BTreeSet<String>>);

impl PrivacyColumns {
    /// Notes those that a new connection sees, or that it should: our own tables have them all, and
    /// a name that is nearly right shows that one was meant.
    pub fn learn(&self, catalog: &Catalog, misspelt: &[MisspeltName]) {
        let present = catalog.column_names();
        let is_misspelt = |wanted: &str| misspelt.iter().any(|name| name.wanted == wanted);
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        for relation in model::relations() {
            // A misspelt relation that has other columns too may have been meant for those alone.
            let is_all_privacy =
                relation.columns[1..].iter().all(|column| column.is(ColumnMark::Privacy));
            let is_meant = catalog.is_own_schema() || is_all_privacy && is_misspelt(relation.name);
            for column in relation.columns.iter().filter(|column| column.is(ColumnMark::Privacy)) {
                let name = format!("{}.{}", relation.name, column.name);
                if is_meant || present.contains(&name) || is_misspelt(&name) {
                    known.insert(name);
                }
            }
        }
    }

    /// It only ever grows, and does so whenever a connection sees a further one.
    pub fn count(&self) -> usize {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).len()
    }

    /// One that is known, and is not among the columns that are `present`.
    pub fn lost(&self, present: &BTreeSet<String>) -> Option<String> {
        let known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        known.difference(present).next().cloned()
    }
}
