//! The shape of a registry, as the transaction that reads its rows sees it.

use anyhow::Result;

use super::catalog::{Catalog, CatalogSource};
use super::loaded_tld::LoadedTld;
use super::misspelt::MisspeltName;
use super::{heartbeat, migrations};
use crate::model::Relation;

/// The relations and columns that a snapshot finds, all of them of types that can be read.
pub struct Schema {
    pub catalog: Catalog,
    pub misspelt: Vec<MisspeltName>,
    pub loaded: Vec<LoadedTld>,
}

impl Schema {
    /// Refuses a database from which the `relations` cannot be read.
    pub async fn read(source: &mut dyn CatalogSource, relations: &[&Relation]) -> Result<Self> {
        let mut catalog = migrations::readable_catalog(source).await?;
        catalog.require_types(relations)?;
        catalog.read_also(source, heartbeat::NAME).await?;
        heartbeat::require_column(source, &catalog)?;
        let misspelt = MisspeltName::find(source, &catalog).await?;
        let loaded = LoadedTld::read_all(source, &catalog).await?;
        Ok(Self { catalog, misspelt, loaded })
    }
}

/// The names of all that a snapshot of the `relations` reads, where the database has it.
pub fn names_to_read(relations: &[&Relation]) -> Vec<&'static str> {
    relations.iter().map(|relation| relation.name).chain([heartbeat::NAME]).collect()
}
