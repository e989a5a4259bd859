//! Relations and columns whose names are nearly ours. A misspelt one would read as empty.

use std::fmt;

use anyhow::Result;

use super::catalog::{Catalog, CatalogSource};
use super::heartbeat;
use crate::model;

/// A name that the database has, beside the one of the contract that it lacks.
pub struct MisspeltName {
    /// Each is a relation, or `relation.column`.
    pub found: String,
    pub wanted: String,
}

impl MisspeltName {
    pub async fn find(source: &mut dyn CatalogSource, catalog: &Catalog) -> Result<Vec<Self>> {
        let mut others = source.relation_names().await?;
        others.retain(|name| model::relation(name).is_none() && name != heartbeat::NAME);
        let mut all = Vec::new();
        for relation in model::relations().iter().copied().chain([&*heartbeat::RELATION]) {
            let name = relation.name;
            if !catalog.has(name) {
                let near = others.iter().filter(|other| is_near(name, other));
                all.extend(near.map(|other| Self { found: other.clone(), wanted: name.into() }));
            }
            let absent = relation.columns.iter().filter(|c| catalog.type_of(relation, c).is_none());
            for column in absent {
                let near = catalog.unknown_columns(relation).into_iter();
                all.extend(near.filter(|other| is_near(column.name, other)).map(|other| Self {
                    found: format!("{name}.{other}"),
                    wanted: format!("{name}.{}", column.name),
                }));
            }
        }
        Ok(all)
    }
}

/// Differs in case and separators, and by a slip of the keyboard or, in a long name, two.
fn is_near(ours: &str, other: &str) -> bool {
    let letters = |name: &str| name.to_lowercase().replace(['_', '-', ' '], "");
    let slips = if ours.len() > 8 { 2 } else { 1 };
    strsim::osa_distance(&letters(ours), &letters(other)) <= slips
}

impl fmt::Display for MisspeltName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { found, wanted } = self;
        write!(f, "there is no {wanted}, but there is {found}, which is not read. Is it misspelt?")
    }
}

#[cfg(test)]
mod tests {
    use super::is_near;

    #[test]
    fn a_slip_is_near_and_another_word_is_not() {
        for slip in ["contact_disclosures", "contact_dislcosure", "ContactDisclosure"] {
            assert!(is_near("contact_disclosure", slip), "{slip}");
        }
        for (ours, other) in [("zone", "phone"), ("host", "cost_s"), ("domain_ds", "domain_log")] {
            assert!(!is_near(ours, other), "{other}");
        }
    }
}
