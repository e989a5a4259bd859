//! Which indexes a look-up lacks on PostgreSQL, read from the conditions of its plan.

use anyhow::Result;
use serde_json::Value;

use super::connection::PostgresConnection;
use crate::store::connection::BlockingConnection;
use crate::store::query::Scan;

/// What is looked up, by which the plan's conditions on it are known.
const PROBE: &str = "noonday_probe";
const NARROWING: [&str; 3] = ["Index Cond", "Recheck Cond", "TID Cond"];
const FILTERING: [&str; 4] = ["Filter", "Join Filter", "Hash Cond", "Merge Cond"];

/// A small table is scanned by choice. Left with only bitmap scans, the planner reads a whole table
/// only where no index serves.
const PLANNER: [&str; 6] = [
    "enable_seqscan = off",
    "enable_indexscan = off",
    "enable_hashjoin = off",
    "enable_mergejoin = off",
    "max_parallel_workers_per_gather = 0",
    "jit = off",
];

pub fn scans(connection: &mut PostgresConnection, sql: &str) -> Result<Vec<Scan>> {
    connection.script(&format!("BEGIN READ ONLY; {}", connection.local_settings(&PLANNER)))?;
    let explain = format!("EXPLAIN (VERBOSE, FORMAT JSON) {sql}");
    let plan = connection.query(&explain, &[PROBE.into(); 2], |mut row| row.string())?.concat();
    connection.script("ROLLBACK")?;
    let plan = serde_json::from_str::<Value>(&plan)?;
    let mut nodes = Vec::new();
    collect(&plan[0]["Plan"], &mut nodes);

    let is_scan = |node: &&Value| NARROWING.iter().all(|name| node.get(name).is_none());
    let tables: Vec<_> =
        nodes.iter().copied().filter(|node| node.get("Relation Name").is_some()).collect();
    let mut scans = Vec::new();
    if !tables.iter().any(is_scan) {
        return Ok(scans);
    }
    for node in &tables {
        let text = |name| node[name].as_str().unwrap_or_default();
        let alias = text("Alias");
        let is_asked = |other: &str| {
            other.contains(PROBE) || other.contains('$') || other.contains("InitPlan")
        };
        let asked = |names: &[&str]| {
            keys(node, names, alias)
                .into_iter()
                .find(|(_, other)| is_asked(other))
                .map(|(key, _)| key)
        };
        // A table that is reached from a scanned one, and only then compared with what is asked,
        // is the one that lacks the index.
        let mut wanted = Vec::new();
        if asked(&NARROWING).is_none() {
            wanted.extend(asked(&FILTERING));
        }
        if wanted.is_empty() && is_scan(node) {
            let joins = nodes
                .iter()
                .flat_map(|node| keys(node, &[&NARROWING[..], &FILTERING].concat(), alias));
            wanted.extend(joins.filter(|(_, other)| !other.starts_with('\'')).map(|(key, _)| key));
        } else if wanted.is_empty() {
            continue;
        }
        let table = Table::read(connection, text("Schema"), text("Relation Name"))?;
        let is_new =
            |key: &String| !table.indexed.iter().any(|indexed| letters(indexed) == letters(key));
        if wanted.is_empty() || wanted.iter().any(is_new) {
            let remedy = wanted
                .into_iter()
                .find(is_new)
                .map(|key| format!("Run: CREATE INDEX CONCURRENTLY ON {} ({key});", table.name));
            scans.push(Scan { table: table.name, rows: table.rows, remedy });
        } else if is_scan(node) {
            scans.push(Scan { table: table.name, rows: table.rows, remedy: None });
        }
    }
    // A scan with no remedy of its own most often follows from another table's missing index.
    if scans.iter().any(|scan| scan.remedy.is_some() && scan.matters()) {
        scans.retain(|scan| scan.remedy.is_some());
    }
    Ok(scans)
}

struct Table {
    name: String,
    rows: u64,
    /// The first key of each of its indexes.
    indexed: Vec<String>,
}

impl Table {
    fn read(connection: &mut PostgresConnection, schema: &str, name: &str) -> Result<Self> {
        // Its size is current, where its count of rows is as old as its last analysis.
        let sql = "SELECT format('%I.%I', nspname, relname),
                          (CASE WHEN reltuples > 0 AND relpages > 0 THEN reltuples / relpages ELSE 80 END
                           * pg_relation_size(c.oid) / current_setting('block_size')::int)::bigint,
                          pg_get_indexdef(indexrelid, 1, false)
                   FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
                   LEFT JOIN pg_index ON indrelid = c.oid AND indisvalid AND indpred IS NULL
                   WHERE nspname = $1 AND relname = $2";
        let mut table = Self { name: name.to_owned(), rows: 0, indexed: Vec::new() };
        connection.each_row(sql, &[schema.into(), name.into()], |mut row| {
            (table.name, table.rows) = (row.string(), row.integer().unsigned_abs());
            table.indexed.push(row.string());
            Ok(())
        })?;
        Ok(table)
    }
}

fn letters(key: &str) -> String {
    key.replace(['(', ')', ' '], "")
}

fn collect<'a>(node: &'a Value, nodes: &mut Vec<&'a Value>) {
    nodes.push(node);
    for child in node["Plans"].as_array().into_iter().flatten() {
        collect(child, nodes);
    }
}

/// Each expression over the table `alias` that a node's conditions require to equal something else,
/// as an index would have it, with that other side.
fn keys<'a>(node: &'a Value, conditions: &[&str], alias: &str) -> Vec<(String, &'a str)> {
    let conditions = conditions.iter().filter_map(|name| node[name].as_str());
    let terms = conditions.flat_map(|condition| split(unwrapped(condition), " AND "));
    let sides = terms.filter_map(|term| <[_; 2]>::try_from(split(unwrapped(term), " = ")).ok());
    let pairs = sides.flat_map(|[left, right]| [(left, right), (right, left)]);
    let keys = pairs.filter_map(|(side, other)| {
        let key = without_alias(side, alias).filter(|key| !key.starts_with("ANY "))?;
        let is_column = !key.contains(['(', ' ']);
        without_alias(other, alias)
            .is_none()
            .then(|| (if is_column { key } else { format!("({key})") }, other))
    });
    keys.collect()
}

/// None if the expression has no column of that table.
fn without_alias(expression: &str, alias: &str) -> Option<String> {
    let mut key = String::new();
    let mut rest = expression;
    let prefixes = [format!("{alias}."), format!("\"{alias}\".")];
    while let Some(next) = rest.chars().next() {
        let begins_word = !key.ends_with(|c: char| c.is_alphanumeric() || "_'.".contains(c));
        match prefixes.iter().find_map(|prefix| rest.strip_prefix(prefix)) {
            Some(after) if begins_word => rest = after,
            _ => {
                key.push(next);
                rest = &rest[next.len_utf8()..];
            }
        }
    }
    (key.len() < expression.len()).then_some(key)
}

/// Without the brackets that enclose all of it, if any do.
fn unwrapped(text: &str) -> &str {
    let inner = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
    inner.filter(|_| split(text, " ").len() == 1).unwrap_or(text)
}

/// Splits at each `separator` outside brackets and quotes.
fn split<'a>(text: &'a str, separator: &str) -> Vec<&'a str> {
    let mut parts = Vec::new();
    let mut start = 0;
    let mut depth = 0;
    let mut is_quoted = false;
    for (at, character) in text.char_indices() {
        match character {
            '\'' => is_quoted = !is_quoted,
            _ if is_quoted || at < start => {}
            '(' => depth += 1,
            ')' => depth -= 1,
            _ if depth == 0 && text[at..].starts_with(separator) => {
                parts.push(&text[start..at]);
                start = at + separator.len();
            }
            _ => {}
        }
    }
    parts.push(&text[start..]);
    parts
}
