//! Comparing a database, which may be of views, with the schema contract.

use std::collections::BTreeMap;

use anyhow::{Context, Result, anyhow, bail};

use super::catalog::{Catalog, TypeMismatch};
use super::connection::BlockingConnection;
use super::database::Database;
use super::dump::Dump;
use super::elsewhere::{registry_elsewhere, relations_elsewhere};
use super::engine::ReadConnection;
use super::heartbeat;
use super::misspelt::MisspeltName;
use super::query::{Lookup, Projection, Query, Scan};
use crate::model::{self, DomainName, Grace, Relation, Status, Value as _};
use crate::support::checks::Checks;
use crate::support::runtime::block_on;
use crate::support::text::counted;

/// `normal_names` is the setting that look-ups will have.
pub fn audit(database: &Database, normal_names: bool, checks: &mut Checks) {
    let subject = &format!("database {database}");
    let (catalog, mut connection) = match open(database) {
        Ok(opened) => opened,
        Err(error) => return checks.note(subject, Err(error)),
    };
    compare(&catalog, checks);
    let tried = warn_of_unread(&mut *connection, &catalog, checks).and_then(|()| {
        let found = dry_run(database, &catalog)?;
        for caution in block_on(connection.cautions(&catalog))? {
            checks.warn(subject, caution);
        }
        list_unknown_statuses(&mut *connection, &catalog, checks)?;
        Ok(found)
    });
    let has_views = tried.is_ok() && !catalog.is_own_schema();
    checks.note(subject, tried);
    if !has_views {
        return;
    }
    match scans(&mut *connection, &catalog, normal_names) {
        Ok(warnings) => {
            for warning in warnings {
                checks.warn("look-ups", warning);
            }
        }
        Err(error) => checks.note("look-ups", Err(error)),
    }
}

fn open(database: &Database) -> Result<(Catalog, Box<dyn ReadConnection>)> {
    let mut connection = database.engine.connect()?;
    let mut catalog = block_on(Catalog::read(&mut *connection))?;
    block_on(catalog.read_also(&mut *connection, heartbeat::NAME))?;
    // The tables that are in sight are then the registry's own, and not worth comparing.
    if catalog.require_core().is_err()
        && let Some(advice) = block_on(registry_elsewhere(&mut *connection))?
    {
        bail!(advice);
    }
    Ok((catalog, connection))
}

/// Warns of relations and columns that seem meant for us, and are not read.
fn warn_of_unread(
    connection: &mut dyn ReadConnection,
    catalog: &Catalog,
    checks: &mut Checks,
) -> Result<()> {
    for name in block_on(MisspeltName::find(connection, catalog))? {
        checks.warn(&name.wanted, name.to_string());
    }
    let elsewhere = block_on(relations_elsewhere(connection))?;
    // A schema with its own `domain` is another registry.
    for (schema, relations) in elsewhere.iter().filter(|(_, all)| !all.contains(&"domain")) {
        for relation in relations.iter().filter(|relation| !catalog.has(relation)) {
            let what = format!(
                "it is not read, since it is in the schema {schema}, outside the search_path. If \
                 it is meant for noonday, move it beside the others"
            );
            checks.warn(relation, what);
        }
    }
    Ok(())
}

fn dry_run(database: &Database, catalog: &Catalog) -> Result<String> {
    let mut dump = Dump::begin(database, model::relations())?;
    for relation in model::relations() {
        dump.first.select(relation, "LIMIT 1", |_| Ok(()))?;
    }
    let absent: Vec<_> = model::relations()
        .iter()
        .map(|relation| relation.name)
        .filter(|name| !catalog.has(name))
        .collect();
    Ok(if absent.is_empty() {
        "every relation can be read".to_owned()
    } else {
        format!("it can be read. Left out, and so empty: {}", absent.join(", "))
    })
}

fn compare(catalog: &Catalog, checks: &mut Checks) {
    for relation in model::relations().iter().filter(|relation| catalog.has(relation.name)) {
        let absent = relation
            .columns
            .iter()
            .filter(|column| !column.required && catalog.type_of(relation, column).is_none());
        let absent = absent.map(|column| column.name).collect::<Vec<_>>();
        let unknown_columns = catalog.unknown_columns(relation);
        if !absent.is_empty() {
            checks.note(relation.name, Ok(format!("left out, and so NULL: {}", absent.join(", "))));
        }
        if !unknown_columns.is_empty() {
            checks.warn(
                relation.name,
                format!("not in the contract, and so not read: {}", unknown_columns.join(", ")),
            );
        }
    }
    for (relation, column, actual, TypeMismatch { wanted, is_readable }) in &catalog.mismatches {
        let subject = format!("{relation}.{column}");
        if *is_readable {
            let what =
                format!("it is {actual}, and should be {wanted}. Each value is read from its text");
            checks.warn(&subject, what);
        } else {
            checks.note(&subject, Err(anyhow!("it is {actual}, and must be {wanted}")));
        }
    }
}

/// Reads every row of the relations of statuses, and names the words that are none.
fn list_unknown_statuses(
    connection: &mut dyn ReadConnection,
    catalog: &Catalog,
    checks: &mut Checks,
) -> Result<()> {
    let is_grace = |relation: &Relation| relation.name == "domain_grace";
    let present = model::relations().iter().filter(|relation| catalog.has(relation.name));
    for relation in present.filter(|relation| relation.holds_statuses() || is_grace(relation)) {
        let sql = format!(
            "SELECT {}, count(*) FROM {} WHERE status IS NOT NULL
             GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 100",
            connection.text("status"),
            relation.name
        );
        let mut words = connection.query(&sql, &[], |mut row| (row.string(), row.integer()))?;
        words.retain(|(word, _)| {
            if is_grace(relation) {
                Grace::from_column(word).is_none()
            } else {
                Status::from_column(word).is_none()
            }
        });
        let listed = words
            .iter()
            .map(|(word, rows)| format!("{word:?} in {}", counted(rows.unsigned_abs(), "row")));
        if !words.is_empty() {
            let listed = listed.collect::<Vec<_>>().join(", ");
            let what = format!("unknown status words, which are left out: {listed}");
            checks.warn(relation.name, what);
        }
    }
    Ok(())
}

/// A warning for each large table that look-ups would read whole, with its remedy.
fn scans(
    connection: &mut dyn ReadConnection,
    catalog: &Catalog,
    normal_names: bool,
) -> Result<Vec<String>> {
    let name = DomainName::parse("a.example").context("no name")?;
    let queries = [
        ("a domain", Query::Domain(name.clone())),
        ("a host", Query::Host(name)),
        ("an address", Query::Address([192, 0, 2, 1].into())),
        ("a contact", Query::Contact("nobody".into())),
    ];
    let mut slow = BTreeMap::<_, (u64, Vec<_>)>::new();
    for (what, query) in &queries {
        let lookup = Lookup { catalog, query, projection: Projection::ALL, normal_names };
        for Scan { table, rows, remedy } in
            connection.scans(&lookup)?.into_iter().filter(Scan::matters)
        {
            let kinds = &mut slow.entry((table, remedy)).or_insert((rows, Vec::new())).1;
            if !kinds.contains(what) {
                kinds.push(*what);
            }
        }
    }
    let warning = |((table, remedy), (rows, kinds)): ((String, Option<String>), (u64, Vec<_>))| {
        format!(
            "looking up {} would scan {table}, reading about {}. {}",
            kinds.join(" or "),
            counted(rows, "row"),
            remedy.as_deref().unwrap_or("Index the columns by which its views find and join it")
        )
    };
    Ok(slow.into_iter().map(warning).collect())
}
