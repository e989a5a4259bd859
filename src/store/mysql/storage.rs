//! The tables under the views, as far as the role may see them.
//!
//! A snapshot does not cover a table that has no transactions, as in MyISAM or Aria.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use super::connection::{MysqlConnection, literal, quoted};
use super::definition::{Definition, TableName};
use crate::store::connection::query;

/// What holds the rows of some relations.
#[derive(Default)]
pub struct Storage {
    pub tables: BTreeMap<TableName, Table>,
    pub views: BTreeMap<TableName, Definition>,
    /// The databases of views whose definitions we may not read, and of tables that we may not see.
    hidden: BTreeSet<String>,
}

/// A base table.
pub struct Table {
    engine: String,
    has_transactions: bool,
}

impl Storage {
    pub async fn read(connection: &mut MysqlConnection, relations: &[&str]) -> Result<Self> {
        let mut storage = Self::default();
        let in_own = |name: &&str| (connection.database.clone(), name.to_string());
        let mut next: BTreeSet<_> = relations.iter().map(in_own).collect();
        let mut seen = next.clone();
        let mut databases = BTreeMap::new();
        while let Some(name) = next.pop_first() {
            if !databases.contains_key(&name.0) {
                databases.insert(name.0.clone(), contents(connection, &name.0).await?);
            }
            match databases.get_mut(&name.0).and_then(|contents| contents.remove(&name.1)) {
                Some(Entry::Table(table)) => {
                    storage.tables.insert(name, table);
                }
                Some(Entry::View(text)) if !text.is_empty() => {
                    let definition = Definition::parse(&text);
                    next.extend(
                        definition.tables().into_iter().filter(|table| seen.insert(table.clone())),
                    );
                    storage.views.insert(name, definition);
                }
                _ => {
                    storage.hidden.insert(name.0);
                }
            }
        }
        Ok(storage)
    }

    /// Names the tables that have no transactions, if there are any.
    pub fn fault(&self) -> Option<String> {
        let faulty: Vec<_> =
            self.tables.iter().filter(|(_, table)| !table.has_transactions).collect();
        let listed = faulty
            .iter()
            .map(|((database, name), it)| format!("{database}.{name} ({})", it.engine));
        let ((database, name), _) = faulty.first()?;
        Some(format!(
            "a set could show more than one state, since there are no transactions in {}. Convert \
             each, as in: ALTER TABLE {}.{} ENGINE = InnoDB",
            listed.collect::<Vec<_>>().join(", "),
            quoted(database),
            quoted(name)
        ))
    }

    /// Names the stored functions that the views call, if there are any.
    pub fn unseen_functions(&self) -> Option<String> {
        let names: BTreeSet<_> = self.views.values().flat_map(Definition::functions).collect();
        let names: Vec<_> = names.into_iter().collect();
        (!names.is_empty()).then(|| {
            format!(
                "the views call the stored function {}, and noonday cannot see which tables are \
                 read there. Make sure that none is in MyISAM or Aria, or join them in the view",
                names.join(" and ")
            )
        })
    }

    /// Says what could not be seen, if anything.
    pub fn doubt(&self) -> Option<String> {
        let hidden: Vec<_> = self.hidden.iter().map(|name| format!("{}.*", quoted(name))).collect();
        (!hidden.is_empty()).then(|| {
            format!(
                "this role cannot see whether the tables under the views have transactions, which \
                 MyISAM and Aria lack. Grant it SHOW VIEW and REFERENCES on {}, and on the \
                 database of those tables. Neither lets it read any data",
                hidden.join(" and ")
            )
        })
    }
}

enum Entry {
    Table(Table),
    /// Its definition, which is empty where we may not read it.
    View(String),
}

async fn contents(
    connection: &mut MysqlConnection,
    database: &str,
) -> Result<BTreeMap<String, Entry>> {
    let database = literal(database);
    let sql = format!(
        "SELECT TABLE_NAME, t.ENGINE, e.TRANSACTIONS FROM information_schema.TABLES t
         JOIN information_schema.ENGINES e ON e.ENGINE = t.ENGINE WHERE TABLE_SCHEMA = {database};
         SELECT TABLE_NAME, VIEW_DEFINITION, 'VIEW' FROM information_schema.VIEWS
         WHERE TABLE_SCHEMA = {database}"
    );
    let entries =
        query(connection, &sql, &[], |mut row| match [row.string(), row.string(), row.string()] {
            [name, text, kind] if kind == "VIEW" => (name, Entry::View(text)),
            [name, engine, kind] => {
                (name, Entry::Table(Table { engine, has_transactions: kind == "YES" }))
            }
        });
    Ok(entries.await?.into_iter().collect())
}
