//! The contract's relations in schemas that the connection does not look in.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use super::catalog::CatalogSource;
use super::heartbeat;
use crate::model;

/// For each other schema, those of the contract's relations that it has with every required column.
/// A registry's own tables often have our names, and hardly ever our columns too.
pub async fn relations_elsewhere(
    source: &mut dyn CatalogSource,
) -> Result<BTreeMap<String, Vec<&'static str>>> {
    let mut relations = model::relations().to_vec();
    relations.push(&heartbeat::RELATION);
    let names: Vec<_> = relations.iter().map(|relation| relation.name).collect();
    let columns: BTreeSet<_> = source.columns_elsewhere(&names).await?.into_iter().collect();
    let schemas: BTreeSet<_> = columns.iter().map(|[schema, ..]| schema).collect();
    let relations_in = |schema: &String| {
        let whole = relations.iter().filter(|relation| {
            let mut required = relation.columns.iter().filter(|column| column.required);
            required.all(|column| {
                columns.contains(&[schema, relation.name, column.name].map(String::from))
            })
        });
        whole.map(|relation| relation.name).collect()
    };
    Ok(schemas.into_iter().map(|schema| (schema.clone(), relations_in(schema))).collect())
}

/// The advice for a database whose registry is in another schema, if it is.
pub async fn registry_elsewhere(source: &mut dyn CatalogSource) -> Result<Option<String>> {
    let elsewhere = relations_elsewhere(source).await?;
    let found = elsewhere.iter().find(|(_, relations)| relations.contains(&"domain"));
    Ok(found.map(|(schema, _)| {
        format!(
            "noonday's relations are in the schema {schema}, where this connection does not look \
             first. To read them, {}",
            source.how_to_reach(schema)
        )
    }))
}
