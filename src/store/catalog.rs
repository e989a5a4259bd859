//! Which relations and columns of the contract a database has.
//!
//! A registry that puts views over its own schema leaves out what it has no data for. A missing
//! relation is then empty, and a missing optional column NULL.

use std::collections::BTreeSet;

use anyhow::{Result, bail, ensure};
use async_trait::async_trait;
use foldhash::HashMap;

use super::connection::Connection;
use crate::model::{self, Column, Relation};

/// Tells what a database has.
#[async_trait]
pub trait CatalogSource: Connection {
    /// Each column of those `relations` that exist: its relation, its name and its type.
    async fn columns_of(&mut self, relations: &[&str]) -> Result<Vec<[String; 3]>>;

    /// Every table and view that a plain name reaches, in order.
    async fn relation_names(&mut self) -> Result<Vec<String>>;

    /// Each column of relations so named that a plain name does not reach: its schema, its
    /// relation and its name.
    async fn columns_elsewhere(&mut self, _relations: &[&str]) -> Result<Vec<[String; 3]>> {
        Ok(Vec::new())
    }

    /// How to make plain names reach a schema, to end the sentence "To read them, …".
    fn how_to_reach(&self, schema: &str) -> String {
        format!("name {schema} as the URL's database")
    }

    /// What is wrong with a column's type. An engine whose types are only hints finds nothing.
    fn mismatch(&self, _column: &Column, _actual: &str) -> Option<TypeMismatch> {
        None
    }
}

/// A column whose type is not of the kind that the contract asks for.
pub struct TypeMismatch {
    /// The kind, in words.
    pub wanted: &'static str,
    /// Whether its values can be read from their text all the same.
    pub is_readable: bool,
}

/// The contract's relations that a database has, at one moment.
pub struct Catalog {
    /// For each relation, the type of each column as the database names it.
    relations: HashMap<String, HashMap<String, String>>,
    /// Each with its relation, its column and the type that it has.
    pub mismatches: Vec<(&'static str, &'static str, String, TypeMismatch)>,
}

impl Catalog {
    pub async fn read(source: &mut (impl CatalogSource + ?Sized)) -> Result<Self> {
        let names = model::relations().iter().map(|relation| relation.name);
        let names: Vec<_> = names.chain(["noonday_schema", "noonday_load"]).collect();
        let mut catalog = Self { relations: HashMap::default(), mismatches: Vec::new() };
        for [relation, column, actual] in source.columns_of(&names).await? {
            catalog.relations.entry(relation).or_default().insert(column, actual);
        }
        let mismatches = catalog.columns().filter_map(|(relation, column, actual)| {
            let mismatch = source.mismatch(column, actual?)?;
            Some((relation.name, column.name, actual?.to_owned(), mismatch))
        });
        catalog.mismatches = mismatches.collect();
        Ok(catalog)
    }

    /// Adds a relation that is no part of the model, if the database has it.
    pub async fn read_also(&mut self, source: &mut dyn CatalogSource, name: &str) -> Result<()> {
        for [relation, column, actual] in source.columns_of(&[name]).await? {
            self.relations.entry(relation).or_default().insert(column, actual);
        }
        Ok(())
    }

    /// Whether the tables are noonday's own, and not an operator's.
    pub fn is_own_schema(&self) -> bool {
        self.has("noonday_schema")
    }

    pub fn has(&self, relation: &str) -> bool {
        self.relations.contains_key(relation)
    }

    pub fn has_column(&self, relation: &str, column: &str) -> bool {
        self.relations.get(relation).is_some_and(|columns| columns.contains_key(column))
    }

    pub fn type_of(&self, relation: &Relation, column: &Column) -> Option<&str> {
        self.relations.get(relation.name)?.get(column.name).map(String::as_str)
    }

    /// Refuses a database that could only give an empty or broken set.
    pub fn require_core(&self) -> Result<()> {
        if !self.has("domain") {
            bail!(
                "it has no table or view named domain. For a registry's own database, create the \
                 views that `noonday views` prints, or your own, where this role can find them (on \
                 PostgreSQL, in its search_path). For an empty one, run `noonday import`"
            );
        }
        let missing =
            self.columns().filter(|(_, column, actual)| column.required && actual.is_none());
        let missing: Vec<_> = missing
            .map(|(relation, column, _)| format!("{}.{}", relation.name, column.name))
            .collect();
        if !missing.is_empty() {
            bail!("it lacks what is required: {}", missing.join(", "));
        }
        Ok(())
    }

    /// Refuses columns of the `relations` whose types cannot hold the contract's values.
    pub fn require_types(&self, relations: &[&Relation]) -> Result<()> {
        let wrong = self.mismatches.iter().filter_map(|(relation, column, actual, mismatch)| {
            let is_read = relations.iter().any(|read| read.name == *relation);
            (is_read && !mismatch.is_readable).then(|| {
                format!("{relation}.{column} is {actual}, and must be {}", mismatch.wanted)
            })
        });
        let wrong: Vec<_> = wrong.collect();
        ensure!(
            wrong.is_empty(),
            "{}. Convert it in a view, with a cast or for bytes with encode(…, 'hex')",
            wrong.join("; ")
        );
        Ok(())
    }

    /// The contract's columns in the relations that are there, each with its type if it has one.
    pub fn columns(
        &self,
    ) -> impl Iterator<Item = (&'static Relation, &'static Column, Option<&str>)> {
        let present = model::relations().iter().filter(|relation| self.has(relation.name));
        present.flat_map(move |relation| {
            relation
                .columns
                .iter()
                .map(move |column| (*relation, column, self.type_of(relation, column)))
        })
    }

    /// Those of the contract's columns that are there, as `relation.column`.
    pub fn column_names(&self) -> BTreeSet<String> {
        let present = self.columns().filter(|(.., actual)| actual.is_some());
        present.map(|(relation, column, _)| format!("{}.{}", relation.name, column.name)).collect()
    }

    /// The columns of a relation that the contract does not know.
    pub fn unknown_columns(&self, relation: &Relation) -> Vec<&str> {
        let names = self
            .relations
            .get(relation.name)
            .into_iter()
            .flat_map(HashMap::keys)
            .map(String::as_str);
        let mut names: Vec<_> = names
            .filter(|name| relation.columns.iter().all(|column| column.name != *name))
            .collect();
        names.sort_unstable();
        names
    }
}
