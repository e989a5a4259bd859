//! Comparing a database, which may be of views, with the schema contract.

use anyhow::{Context, Result, anyhow};

use super::catalog::{Catalog, TypeMismatch};
use super::connection::BlockingConnection;
use super::database::Database;
use super::dump::Dump;
use super::engine::ReadConnection;
use super::lookup::statement::StatementBuilder;
use super::lookup::{Projection, Query};
use super::misspelt::MisspeltName;
use crate::model::{self, DomainName, Grace, Relation, Status, Value as _};
use crate::support::checks::Checks;
use crate::support::runtime::block_on;
use crate::support::text::counted;

/// `normal_names` is the setting that look-ups will have.
pub fn audit(database: &Database, normal_names: bool, checks: &mut Checks) {
    let subject = &format!("database {database}");
    let opened = database
        .connect()
        .and_then(|mut connection| Ok((block_on(Catalog::read(&mut *connection))?, connection)));
    let (catalog, mut connection) = match opened {
        Ok(opened) => opened,
        Err(error) => return checks.note(subject, Err(error)),
    };
    compare(&catalog, checks);
    let tried = block_on(MisspeltName::find(&mut *connection, &catalog)).and_then(|misspelt| {
        misspelt.iter().for_each(|name| checks.warn(&name.wanted, name.to_string()));
        let found = dry_run(database, &catalog)?;
        list_unknown_statuses(&mut *connection, &catalog, checks).map(|()| found)
    });
    let has_views = tried.is_ok() && !catalog.is_own_schema();
    checks.note(subject, tried);
    if !has_views {
        return;
    }
    match scans(&mut *connection, &catalog, normal_names) {
        Ok(warnings) => warnings.into_iter().for_each(|warning| checks.warn("look-ups", warning)),
        Err(error) => checks.note("look-ups", Err(error)),
    }
}

fn dry_run(database: &Database, catalog: &Catalog) -> Result<String> {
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

fn compare(catalog: &Catalog, checks: &mut Checks) {
    for relation in model::relations().iter().filter(|relation| catalog.has(relation.name)) {
        let absent = relation
            .columns
            .iter()
            .filter(|column| !column.required && catalog.type_of(relation, column).is_none());
        let (absent, unknown_columns) =
            (Vec::from_iter(absent.map(|column| column.name)), catalog.unknown_columns(relation));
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
        match is_readable {
            true => checks.warn(
                &subject,
                format!("it is {actual}, and should be {wanted}. Each value is read from its text"),
            ),
            false => checks.note(&subject, Err(anyhow!("it is {actual}, and must be {wanted}"))),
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
    connection: &mut dyn ReadConnection,
    catalog: &Catalog,
    normal_names: bool,
) -> Result<Vec<String>> {
    let name = DomainName::parse("a.example").context("no name")?;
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
    let builder = StatementBuilder { catalog, dialect: connection.dialect(), normal_names };
    let mut warnings = Vec::new();
    for (what, query, hint) in queries {
        let tables = connection.scanned_tables(&builder.build(&query, Projection::ALL))?;
        if !tables.is_empty() {
            warnings.push(format!(
                "that of {what} would scan {}. It goes by {hint}, and on by the keys that it finds",
                Vec::from_iter(tables).join(", ")
            ));
        }
    }
    Ok(warnings)
}
