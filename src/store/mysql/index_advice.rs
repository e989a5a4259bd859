//! Which indexes a look-up lacks on MariaDB or MySQL.
//!
//! Only a role that may read a view's tables may see its plan. So each statement is run, for a key
//! that exists, and the server's counters tell how many rows it read.

use anyhow::Result;

use super::connection::{MysqlConnection, literal, quoted};
use super::keys::{KeySet, search};
use super::select::Selection;
use super::storage::Storage;
use super::types::ColumnType;
use crate::model::{Relation, Type};
use crate::store::connection::{BlockingConnection, wait};
use crate::store::engine::LookupSource;
use crate::store::query::{Lookup, Query, Scan};

pub fn scans(connection: &mut MysqlConnection, lookup: &Lookup) -> Result<Vec<Scan>> {
    let mut statements = Vec::new();
    let searched = match lookup.query {
        Query::Address(_) => lookup.column("host_address", "address"),
        _ => lookup.column("contact", "handle"),
    };
    statements.extend(searched.zip(search(lookup)));
    let referred = lookup.referred().into_iter().flat_map(|(kind, _)| lookup.relations(kind));
    for relation in lookup.own_relations().into_iter().chain(referred) {
        let key = relation.key();
        let table = quoted(relation.name);
        let mut keys = KeySet::default();
        let any = format!("SELECT {} FROM {table} LIMIT 1", connection.text(key.name));
        for found in connection.query(&any, &[], |mut row| row.string())? {
            keys.insert(key.kind, &found);
        }
        let list = Selection::new(lookup.catalog, relation).list;
        let select = |condition| format!("SELECT {list} FROM {table} WHERE {condition}");
        if let Some(condition) = keys.condition(lookup, relation) {
            statements.push(((relation, key.name), select(condition)));
        }
    }
    let mut scans = Vec::new();
    for ((relation, column), sql) in statements {
        let before = rows_read(connection)?;
        connection.script(&sql)?;
        let rows = rows_read(connection)?.saturating_sub(before);
        let scan = Scan { table: relation.name.to_owned(), rows, remedy: None };
        if scan.matters() {
            let remedies = remedies(connection, lookup, relation, column)?;
            if remedies.is_empty() {
                scans.push(scan);
            }
            for (table, remedy) in remedies {
                scans.push(Scan { table, rows, remedy: Some(remedy) });
            }
        }
    }
    Ok(scans)
}

fn rows_read(connection: &mut MysqlConnection) -> Result<u64> {
    let sql =
        "SHOW SESSION STATUS WHERE Variable_name IN ('Handler_read_next', 'Handler_read_rnd_next')";
    let counts = connection.query(sql, &[], |mut row| [row.string(), row.string()])?;
    Ok(counts.iter().filter_map(|[_, count]| count.parse::<u64>().ok()).sum())
}

/// Each with the table that it is for.
fn remedies(
    connection: &mut MysqlConnection,
    lookup: &Lookup,
    relation: &Relation,
    column: &str,
) -> Result<Vec<(String, String)>> {
    let actual = lookup.catalog.type_of(relation, relation.key()).map(ColumnType::parse);
    let is_loose = relation.key().kind == Type::Name && !lookup.normal_names;
    if is_loose && column == relation.key().name && actual.is_some_and(ColumnType::minds_case) {
        let advice = format!(
            "No index finds a name in any case where, as for {column}, the collation minds case. \
             If every name is in lower case and A-labels, set normal_names = true under [lookup]"
        );
        return Ok(vec![(relation.name.to_owned(), advice)]);
    }
    let storage = wait(Storage::read(connection, &[relation.name]))?;
    let own = (connection.database.clone(), relation.name.to_owned());
    let mut columns = vec![(own, column.to_owned())];
    columns.extend(storage.views.values().flat_map(|view| view.search_columns(column)));
    let mut statements = Vec::new();
    for (name, column) in columns.iter().filter(|(name, _)| storage.tables.contains_key(name)) {
        let indexed = format!(
            "SELECT 1 FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = {} AND TABLE_NAME = {}
             AND COLUMN_NAME = {} AND SEQ_IN_INDEX = 1",
            literal(&name.0),
            literal(&name.1),
            literal(column)
        );
        let statement = format!(
            "Run: CREATE INDEX {} ON {}.{} ({});",
            quoted(&format!("noonday_{column}")),
            quoted(&name.0),
            quoted(&name.1),
            quoted(column)
        );
        if !connection.any(&indexed, &[])? {
            statements.push((format!("{}.{}", name.0, name.1), statement));
        }
    }
    Ok(statements)
}
