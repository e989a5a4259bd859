//! Comparing a database, which may be of views, with the schema contract.

use std::collections::BTreeSet;

use anyhow::{Context, Result, anyhow};
use serde_json::Value;

use super::catalog::{Catalog, misfit};
use super::lookup::statement::Builder;
use super::lookup::{Query, Wants};
use super::misnamed::Misnamed;
use super::{Connection, Database, Dump, Intent};
use crate::model::{self, DomainName, Grace, Relation, Status, Value as _};
use crate::support::checks::Checks;
use crate::support::runtime::block_on;
use crate::support::text::counted;

/// `normal_names` is the setting that look-ups will have.
pub fn audit(database: &Database, normal_names: bool, checks: &mut Checks) {
    let subject = &format!("database {database}");
    let opened = database
        .connect(Intent::Read)
        .and_then(|mut connection| Ok((block_on(Catalog::read(&mut connection))?, connection)));
    let (catalog, mut connection) = match opened {
        Ok(opened) => opened,
        Err(error) => return checks.note(subject, Err(error)),
    };
    compare(&catalog, connection.is_postgres(), checks);
    let rehearsal = block_on(Misnamed::find(&mut connection, &catalog)).and_then(|misnamed| {
        misnamed.iter().for_each(|name| checks.warn(&name.wanted, name.to_string()));
        let found = rehearse(database, &catalog)?;
        list_unknown_statuses(&mut connection, &catalog, checks).map(|()| found)
    });
    let has_views = rehearsal.is_ok() && !catalog.has("noonday_schema");
    checks.note(subject, rehearsal);
    if !has_views {
        return;
    }
    match scans(&mut connection, &catalog, normal_names) {
        Ok(warnings) => warnings.into_iter().for_each(|warning| checks.warn("look-ups", warning)),
        Err(error) => checks.note("look-ups", Err(error)),
    }
}

fn rehearse(database: &Database, catalog: &Catalog) -> Result<String> {
    let mut dump = Dump::begin(database, model::relations())?;
    model::relations()
        .iter()
        .try_for_each(|relation| dump.select(relation, "LIMIT 1", |_| Ok(())))?;
    let absent: Vec<_> = model::relations()
        .iter()
        .map(|relation| relation.name)
        .filter(|name| !catalog.has(name))
        .collect();
    Ok(match absent.is_empty() {
        true => "every relation can be read".to_owned(),
        false => format!("it can be read. Left out, and so empty: {}", absent.join(", ")),
    })
}

fn compare(catalog: &Catalog, postgres: bool, checks: &mut Checks) {
    for relation in model::relations().iter().filter(|relation| catalog.has(relation.name)) {
        let absent = relation
            .columns
            .iter()
            .filter(|column| !column.required && catalog.type_of(relation, column).is_none());
        let (absent, strangers) =
            (Vec::from_iter(absent.map(|column| column.name)), catalog.strangers(relation));
        if !absent.is_empty() {
            checks.note(relation.name, Ok(format!("left out, and so NULL: {}", absent.join(", "))));
        }
        if !strangers.is_empty() {
            checks.warn(
                relation.name,
                format!("not in the contract, and so not read: {}", strangers.join(", ")),
            );
        }
    }
    // SQLite's types are only hints, and a view's expressions have none.
    for (relation, column, actual) in catalog.columns().filter(|_| postgres) {
        let subject = format!("{}.{}", relation.name, column.name);
        match actual.and_then(|actual| Some((actual, misfit(column, actual)?))) {
            Some((actual, (wanted, true))) => checks.warn(
                &subject,
                format!("it is {actual}, and should be {wanted}. Each value is read from its text"),
            ),
            Some((actual, (wanted, false))) => {
                checks.note(&subject, Err(anyhow!("it is {actual}, and must be {wanted}")))
            }
            None => {}
        }
    }
}

/// Reads every row of the relations of statuses, and names the words that are none.
fn list_unknown_statuses(
    connection: &mut Connection,
    catalog: &Catalog,
    checks: &mut Checks,
) -> Result<()> {
    let is_grace = |relation: &Relation| relation.name == "domain_grace";
    let present = model::relations().iter().filter(|relation| catalog.has(relation.name));
    for relation in present.filter(|relation| relation.holds_statuses() || is_grace(relation)) {
        let sql = format!(
            "SELECT CAST(status AS TEXT), count(*) FROM {} WHERE status IS NOT NULL
             GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 100",
            relation.name
        );
        let mut words = connection.query(&sql, &[], |mut row| (row.string(), row.integer()))?;
        words.retain(|(word, _)| match is_grace(relation) {
            true => Grace::from_column(word).is_none(),
            false => Status::from_column(word).is_none(),
        });
        let listed = words
            .iter()
            .map(|(word, rows)| format!("{word:?} in {}", counted(rows.unsigned_abs(), "row")));
        if !words.is_empty() {
            let listed = Vec::from_iter(listed).join(", ");
            let what = format!("unknown status words, which are left out: {listed}");
            checks.warn(relation.name, what);
        }
    }
    Ok(())
}

/// A warning for each kind of look-up that would read a whole table.
fn scans(
    connection: &mut Connection,
    catalog: &Catalog,
    normal_names: bool,
) -> Result<Vec<String>> {
    let (name, postgres) =
        (DomainName::parse("a.example").context("no name")?, connection.is_postgres());
    let hint = if normal_names { "its name" } else { "lower(name), unless normal_names is set" };
    let queries = [
        ("a domain", Query::Domain(name.clone()), hint),
        ("a host", Query::Host(name), hint),
        (
            "an address",
            Query::Address([192, 0, 2, 1].into()),
            "replace(replace(lower(address::text), ':', ''), '0', '')",
        ),
        ("a contact", Query::Contact("a".into()), "lower(handle)"),
    ];
    if postgres {
        // A small table is scanned by choice. Left with only bitmap scans, the planner reads a
        // whole table only where no index serves.
        connection.script(
            "SET enable_seqscan = off; SET enable_indexscan = off; SET enable_hashjoin = off;
             SET enable_mergejoin = off; SET jit = off; SET plan_cache_mode = force_generic_plan",
        )?;
    }
    let mut warnings = Vec::new();
    for (number, (what, query, hint)) in queries.into_iter().enumerate() {
        let sql = Builder { catalog, postgres, normal_names }.build(&query, Wants::ALL);
        let mut tables = BTreeSet::new();
        if postgres {
            connection.script(&format!("PREPARE lookup{number} (text, text) AS {sql}"))?;
            for plan in connection.query(
                &format!("EXPLAIN (FORMAT JSON) EXECUTE lookup{number} ('a', 'a')"),
                &[],
                |mut row| row.string(),
            )? {
                scanned(&serde_json::from_str::<Value>(&plan)?[0]["Plan"], &mut tables);
            }
        } else {
            let steps = connection.query(
                &format!("EXPLAIN QUERY PLAN {sql}"),
                &["a".into(), "a".into()],
                |mut row| [(); 4].map(|()| row.string()),
            )?;
            let names =
                steps.iter().filter_map(|[.., step]| step.strip_prefix("SCAN ")?.split(' ').next());
            let is_ours = |name: &&str| {
                name.ends_with("_keys") || ["CONSTANT", "listed", "dots"].contains(name)
            };
            tables.extend(names.filter(|name| !is_ours(name)).map(str::to_owned));
        }
        if !tables.is_empty() {
            warnings.push(format!(
                "that of {what} would scan {}. It goes by {hint}, and on by the keys that it finds",
                Vec::from_iter(tables).join(", ")
            ));
        }
    }
    Ok(warnings)
}

fn scanned(node: &Value, tables: &mut BTreeSet<String>) {
    let is_narrowed = ["Index Cond", "Recheck Cond", "TID Cond"]
        .iter()
        .any(|condition| node.get(condition).is_some());
    tables.extend(node["Relation Name"].as_str().filter(|_| !is_narrowed).map(str::to_owned));
    node["Plans"].as_array().into_iter().flatten().for_each(|child| scanned(child, tables));
}
