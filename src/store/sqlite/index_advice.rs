//! Which indexes a look-up lacks on SQLite.
//!
//! Its plans do not show their conditions. So an empty copy of the schema is given every index that
//! could help, and the planner shows which of them it would use.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use super::connection::SqliteConnection;
use crate::store::connection::BlockingConnection;
use crate::store::query::Scan;

/// The forms in which a look-up compares a column, which stands for `{}`.
const FORMS: [&str; 3] = ["{}", "lower({})", "replace(replace(lower({}), ':', ''), '0', '')"];

pub fn scans(connection: &mut SqliteConnection, sql: &str) -> Result<Vec<Scan>> {
    let copy = rusqlite::Connection::open_in_memory()?;
    let schema = "SELECT sql FROM sqlite_schema WHERE sql NOT NULL AND type <> 'trigger'
                  AND name NOT LIKE 'sqlite_%' ORDER BY type <> 'table'";
    for definition in connection.query(schema, &[], |mut row| row.string())? {
        // One that needs an extension fails here, and again below if the look-up uses it.
        let _ = copy.execute_batch(&definition);
    }
    let is_slow = |step: &String| step.starts_with("SCAN ") || step.contains("AUTOMATIC");
    let before = plan(&copy, sql)?;
    let candidates = add_candidates(&copy)?;
    let after = plan(&copy, sql)?;
    let mut found = BTreeSet::new();
    if before.iter().filter(|step| is_slow(step)).count()
        > after.iter().filter(|step| is_slow(step)).count()
    {
        let used =
            after.iter().flat_map(|step| step.split(' ')).filter_map(|word| candidates.get(word));
        found.extend(used.map(|(table, key)| (table, Some(key))));
    }
    let scanned = after.iter().filter_map(|step| step.strip_prefix("SCAN ")?.split(' ').next());
    for name in scanned {
        let table = candidates.values().map(|(table, _)| table).find(|table| *table == name);
        found.extend(table.map(|table| (table, None)));
    }
    let scans = found.into_iter().map(|(table, key)| {
        let count = format!("SELECT count(*) FROM {}", quoted(table));
        let rows = connection.query(&count, &[], |mut row| row.integer())?.pop().unwrap_or(0);
        let remedy = key.map(|key| {
            let words = key.split(|c: char| !c.is_alphabetic() && c != '_');
            let words = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
            let name = quoted(&format!("{table}_{words}"));
            format!("Run: CREATE INDEX {name} ON {} ({key});", quoted(table))
        });
        Ok(Scan { table: table.clone(), rows: rows.unsigned_abs(), remedy })
    });
    scans.collect()
}

fn plan(copy: &rusqlite::Connection, sql: &str) -> Result<Vec<String>> {
    let mut statement = copy.prepare(&format!("EXPLAIN QUERY PLAN {sql}"))?;
    Ok(statement.raw_query().mapped(|row| row.get(3)).collect::<Result<_, _>>()?)
}

/// Adds each index that no existing one makes needless. Returns their tables and keys, by name.
fn add_candidates(copy: &rusqlite::Connection) -> Result<BTreeMap<String, (String, String)>> {
    let columns = "SELECT t.name, c.name FROM sqlite_schema t, pragma_table_info(t.name) c
                   WHERE t.type = 'table'";
    let columns = copy
        .prepare(columns)?
        .query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?
        .collect::<Result<Vec<(String, String)>, _>>()?;
    let mut candidates = BTreeMap::new();
    for (table, column) in columns {
        for key in FORMS.map(|form| form.replace("{}", &quoted(&column))) {
            let name = format!("noonday_candidate_{}", candidates.len());
            let on = quoted(&table);
            let has_index = plan(copy, &format!("SELECT * FROM {on} WHERE {key} = 'a'"))?
                .iter()
                .all(|step| step.starts_with("SEARCH "));
            if !has_index
                && copy.execute(&format!("CREATE INDEX {name} ON {on} ({key})"), []).is_ok()
            {
                candidates.insert(name, (table.clone(), key));
            }
        }
    }
    Ok(candidates)
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
