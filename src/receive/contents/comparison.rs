//! What was added, changed and deleted between two days.

use std::fmt;

use anyhow::Result;
use chrono::NaiveDate;
use serde::Serialize;
use serde_json::Value as Json;

use super::entry::{Entry, Row, plain};
use super::registry::{Day, Registry};
use crate::model::{DomainName, ObjectKind};
use crate::receive::keys::Keys;
use crate::receive::repository::Repository;
use crate::support::text::printable;

/// Compares two days of a TLD.
pub struct Comparison<'a> {
    pub keys: &'a Keys,
    pub from: NaiveDate,
    pub to: NaiveDate,
    /// Whether a difference says how, and so may have personal data.
    pub with_values: bool,
}

/// An object that is not the same on both days.
#[derive(Serialize)]
pub struct Difference<'a> {
    tld: &'a DomainName,
    change: &'static str,
    kind: ObjectKind,
    name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    values: Option<Vec<ValueChange<'a>>>,
}

/// A column of the object's own row, or a whole row of one of its lists.
#[derive(Serialize)]
struct ValueChange<'a> {
    field: &'static str,
    from: Option<Shown<'a>>,
    to: Option<Shown<'a>>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Shown<'a> {
    Value(&'a Json),
    Row(&'a Row),
}

/// How many objects of a TLD differ, and what was compared.
#[derive(Serialize)]
pub struct Tally {
    tld: DomainName,
    from: Day,
    to: Day,
    added: u64,
    changed: u64,
    deleted: u64,
}

impl Tally {
    /// Why either day cannot be what the registry had.
    pub fn failures(&self) -> impl Iterator<Item = anyhow::Error> + use<> {
        self.from.failure().into_iter().chain(self.to.failure())
    }
}

impl Comparison<'_> {
    /// `each` hears of nothing before every set has been read to its signature.
    pub fn run(
        &self,
        repository: &mut Repository,
        tld: Option<&DomainName>,
        mut each: impl FnMut(&Difference) -> Result<()>,
    ) -> Result<Tally> {
        let days = [Some(self.from), Some(self.to)];
        let mut registry = Registry::read(repository, self.keys, tld, days, &|_| true)?;
        let [from, to] = registry.days.clone();
        let tld = &registry.tld.clone();
        let mut tally = Tally { tld: tld.clone(), from, to, added: 0, changed: 0, deleted: 0 };
        for kind in ObjectKind::ALL.into_iter().rev() {
            registry.each(kind, |[old, new]| {
                let values = compare(kind, old.as_ref(), new.as_ref());
                let (change, count, Entry { name, .. }) = match (&old, &new) {
                    (None, Some(new)) => ("added", &mut tally.added, new),
                    (Some(old), None) => ("deleted", &mut tally.deleted, old),
                    (Some(_), Some(new)) if !values.is_empty() => {
                        ("changed", &mut tally.changed, new)
                    }
                    _ => return Ok(()),
                };
                *count += 1;
                each(&Difference {
                    tld,
                    change,
                    kind,
                    name,
                    values: self.with_values.then_some(values),
                })
            })?;
        }
        Ok(tally)
    }
}

/// The order of a list's rows does not count.
fn compare<'a>(
    kind: ObjectKind,
    old: Option<&'a Entry>,
    new: Option<&'a Entry>,
) -> Vec<ValueChange<'a>> {
    let [old, new] = [old, new].map(|entry| entry.map_or(&[][..], |entry| &entry.rows));
    let mut changes = Vec::new();
    for column in &kind.own().columns {
        let [from, to] = [old, new].map(|rows| rows.first()?.get(column.name));
        if from != to {
            let [from, to] = [from, to].map(|value| value.map(Shown::Value));
            changes.push(ValueChange { field: column.name, from, to });
        }
    }
    let only_in = |own: &'a [Row], others: &'a [Row]| {
        own.iter().skip(1).filter(move |row| !others.iter().any(|other| row.is_same(other)))
    };
    for row in only_in(old, new) {
        changes.push(ValueChange {
            field: row.relation.name,
            from: Some(Shown::Row(row)),
            to: None,
        });
    }
    for row in only_in(new, old) {
        changes.push(ValueChange {
            field: row.relation.name,
            from: None,
            to: Some(Shown::Row(row)),
        });
    }
    changes
}

impl fmt::Display for Difference<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:7} {} {}", self.change, self.kind, printable(self.name))?;
        for ValueChange { field, from, to } in self.values.iter().flatten() {
            for (sign, shown) in [('-', from), ('+', to)] {
                match shown {
                    Some(Shown::Value(value)) => writeln!(f, "  {sign} {field} {}", plain(value))?,
                    Some(Shown::Row(row)) => {
                        writeln!(f, "  {sign} {} {row}", row.label(self.kind))?;
                    }
                    None => {}
                }
            }
        }
        Ok(())
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { tld, from, to, added, changed, deleted } = self;
        writeln!(
            f,
            ".{tld} from {} to {}: {added} added, {changed} changed, {deleted} deleted",
            from.day, to.day
        )
    }
}
