//! Which relations and columns of the contract a database has.
//!
//! A registry that puts views over its own schema leaves out what it has no data for. A missing
//! relation is then empty, and a missing optional column NULL.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Result, bail, ensure};

use super::Connection;
use crate::model::{self, Column, Relation, Type};

/// How a column's values reach us.
#[derive(Clone, Copy, PartialEq)]
pub enum Wire {
    Text,
    Integer,
    Time,
}

/// For each relation, the type of each column as the database names it.
pub struct Catalog(HashMap<String, HashMap<String, String>>);

impl Catalog {
    pub async fn read(connection: &mut Connection) -> Result<Self> {
        let names = model::relations().iter().map(|relation| relation.name);
        let names: Vec<_> = names.chain(["noonday_schema"]).map(|n| format!("('{n}')")).collect();
        let join = match connection.is_postgres() {
            true => {
                "attname::text, format_type(atttypid, NULL) FROM wanted JOIN pg_attribute
                 ON attrelid = to_regclass(relation) AND attnum > 0 AND NOT attisdropped"
            }
            false => "lower(c.name), lower(c.type) FROM wanted, pragma_table_xinfo(relation) c",
        };
        let sql = format!(
            "WITH wanted (relation) AS (VALUES {}) SELECT relation, {join}",
            names.join(",")
        );
        let mut relations: HashMap<String, HashMap<String, String>> = HashMap::new();
        connection
            .each_row_async(&sql, &[], |mut row| {
                relations.entry(row.string()).or_default().insert(row.string(), row.string());
                Ok(())
            })
            .await?;
        Ok(Self(relations))
    }

    pub fn has(&self, relation: &str) -> bool {
        self.0.contains_key(relation)
    }

    pub fn type_of(&self, relation: &Relation, column: &Column) -> Option<&str> {
        self.0.get(relation.name)?.get(column.name).map(String::as_str)
    }

    /// Refuses a database that could only give an empty or broken set.
    pub fn require_core(&self) -> Result<()> {
        if !self.has("domain") {
            bail!(
                "it has no table or view named domain. `noonday migrate` or `noonday import` \
                 creates the tables; for views in another schema, set the role's search_path"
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

    /// Refuses PostgreSQL columns of the `relations` whose types cannot hold the contract's values.
    pub fn require_types(&self, relations: &[&Relation]) -> Result<()> {
        let is_read = |relation: &Relation| relations.iter().any(|it| it.name == relation.name);
        let wrong = self.columns().filter_map(|(relation, column, actual)| {
            let (actual, (wanted, may_do)) = (actual?, misfit(column, actual?)?);
            (is_read(relation) && !may_do).then(|| {
                format!("{}.{} is {actual}, and must be {wanted}", relation.name, column.name)
            })
        });
        let wrong = Vec::from_iter(wrong);
        ensure!(wrong.is_empty(), "{}. Convert it in a view", wrong.join("; "));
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
    pub fn strangers(&self, relation: &Relation) -> Vec<&str> {
        let names =
            self.0.get(relation.name).into_iter().flat_map(HashMap::keys).map(String::as_str);
        let mut names: Vec<_> = names
            .filter(|name| relation.columns.iter().all(|column| column.name != *name))
            .collect();
        names.sort_unstable();
        names
    }

    /// The expression that reads a column. A type that does not fit is read as text, so that one
    /// bad value is a repair and not an error of the whole statement.
    pub fn select(&self, relation: &Relation, column: &Column, postgres: bool) -> (String, Wire) {
        let name = column.name;
        let Some(actual) = self.type_of(relation, column) else {
            return ("CAST(NULL AS TEXT)".to_owned(), Wire::Text);
        };
        match (column.kind, actual) {
            (Type::Time, "timestamp with time zone" | "timestamp without time zone")
                if postgres =>
            {
                (name.to_owned(), Wire::Time)
            }
            (Type::Integer, "smallint" | "integer" | "bigint") | (Type::Boolean, "boolean")
                if postgres =>
            {
                (name.to_owned(), Wire::Integer)
            }
            _ => (format!("CAST({name} AS TEXT)"), Wire::Text),
        }
    }
}

/// The type that a column should have, if it has another, and whether that can hold its values.
pub fn misfit(column: &Column, actual: &str) -> Option<(&'static str, bool)> {
    let is_time = actual.starts_with("timestamp") || actual == "date";
    let is_number = ["smallint", "integer", "bigint", "numeric"].contains(&actual);
    let is_opaque = actual.ends_with("[]")
        || ["bytea", "json", "jsonb", "interval", "real", "double precision"].contains(&actual)
        || actual.starts_with("time w");
    // Anything else, such as an enum or an inet, reads as text.
    let is_text = !(is_time || is_number || is_opaque || actual == "boolean");
    let (wanted, fits, may_do) = match column.kind {
        Type::Name => ("text", is_text, false),
        Type::Text => ("text", is_text || is_number, false),
        Type::Integer => ("an integer", is_number, is_text),
        Type::Boolean => ("a boolean", actual == "boolean", is_text || is_number),
        Type::Time => ("a timestamp", is_time, is_text),
    };
    (!fits).then_some((wanted, may_do))
}
