//! An object of any kind, as the rows and columns of the schema contract.

use std::fmt;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::Value as Json;

use crate::model::cell::{Cell, Cells};
use crate::model::{self, ObjectKind, Relation, Timestamp, Type, Value};
use crate::support::text::{printable, table};

/// An object as it was escrowed.
pub struct Entry {
    pub kind: ObjectKind,
    pub name: String,
    /// Its own row first.
    pub rows: Vec<Row>,
}

/// The columns of a row that have values, but for the key.
#[derive(Clone)]
pub struct Row {
    pub relation: &'static Relation,
    pub values: Vec<(&'static str, Json)>,
    /// Its place among a domain's name servers, which is no part of its value.
    pub position: i64,
}

impl Row {
    /// Those of a [record](super::records::Record).
    pub fn all_of(kind: ObjectKind, rows: &[u8]) -> Vec<Self> {
        let mut rows = Cells(rows);
        let mut all = Vec::new();
        while !rows.0.is_empty() {
            let relation = &kind.relations()[rows.integer() as usize];
            all.push(Self::read(relation, Cells(rows.take().bytes())));
        }
        all
    }

    fn read(relation: &'static Relation, mut cells: Cells) -> Self {
        let mut row = Self { relation, values: Vec::new(), position: 0 };
        cells.take();
        for column in &relation.columns[1..] {
            let value = match (cells.take(), column.kind) {
                (Cell::Null, _) => continue,
                (Cell::Integer(position), _) if column.name == "position" => {
                    row.position = position;
                    continue;
                }
                (Cell::Integer(truth), Type::Boolean) => Json::from(truth != 0),
                (Cell::Integer(micros), Type::Time) => {
                    Json::from(Timestamp::from_integer(micros).map(Timestamp::exact))
                }
                (Cell::Integer(number), _) => Json::from(number),
                (Cell::Text(text), _) => Json::from(String::from_utf8_lossy(text)),
            };
            row.values.push((column.name, value));
        }
        row
    }

    pub fn get(&self, column: &str) -> Option<&Json> {
        self.values.iter().find(|(name, _)| *name == column).map(|(_, value)| value)
    }

    pub fn text(&self, column: &str) -> Option<&str> {
        self.get(column)?.as_str()
    }

    /// Puts what `new` gives, if anything, in the place of a column's text.
    pub fn replace<'a>(&mut self, column: &str, new: impl Fn(&str) -> Option<&'a str>) {
        for (_, value) in self.values.iter_mut().filter(|(name, _)| *name == column) {
            if let Some(new) = value.as_str().and_then(&new) {
                *value = new.into();
            }
        }
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.relation.name == other.relation.name && self.values == other.values
    }

    /// The name of its relation, without that of the object.
    pub fn label(&self, kind: ObjectKind) -> &'static str {
        let name = self.relation.name;
        name.strip_prefix(kind.noun()).and_then(|rest| rest.strip_prefix('_')).unwrap_or(name)
    }
}

/// A value without the quotes of JSON.
pub fn plain(value: &Json) -> String {
    value.as_str().map_or_else(|| value.to_string(), |text| printable(text).into_owned())
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (place, (name, value)) in self.values.iter().enumerate() {
            let is_obvious = place == 0 && self.relation.column(name).is_some_and(|it| it.required);
            let separator = if place == 0 { "" } else { ", " };
            let label =
                if is_obvious && value.is_string() { String::new() } else { format!("{name}: ") };
            write!(f, "{separator}{label}{}", plain(value))?;
        }
        Ok(())
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.values.iter().map(|(name, value)| (name, value)))
    }
}

impl Entry {
    /// The objects that it refers to, each by its kind and its key.
    pub fn references(&self) -> Vec<(ObjectKind, String)> {
        let mut found = Vec::new();
        // Who made or changed it is history, and that registrar may be gone.
        let is_wanted = |column: &str| !column.ends_with("_by");
        for reference in model::references().filter(|reference| is_wanted(reference.column)) {
            let Some(kind) = ObjectKind::of(reference.target.name) else { continue };
            let rows = self.rows.iter().filter(|row| {
                row.relation.name == reference.relation.name
                    && row.get("is_attribute") != Some(&Json::Bool(true))
            });
            let keys = rows.filter_map(|row| row.text(reference.column));
            found.extend(keys.map(|key| (kind, key.to_owned())));
        }
        found
    }

    pub fn roid(&self) -> Option<&str> {
        self.rows.first()?.text("roid")
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{} {}", self.kind, printable(&self.name))?;
        let Some((own, lists)) = self.rows.split_first() else { return Ok(()) };
        let own = own.values.iter().map(|(name, value)| [(*name).to_owned(), plain(value)]);
        let lists = lists.iter().map(|row| [row.label(self.kind).to_owned(), row.to_string()]);
        f.write_str(&table(&own.chain(lists).collect::<Vec<_>>()))
    }
}

/// Its kind and name, and its `values`: its own columns, and a list for each further relation.
impl Serialize for Entry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("kind", &self.kind)?;
        map.serialize_entry("name", &self.name)?;
        map.serialize_entry("values", &Values(&self.rows))?;
        map.end()
    }
}

struct Values<'a>(&'a [Row]);

impl Serialize for Values<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        if let Some((own, lists)) = self.0.split_first() {
            for (name, value) in &own.values {
                map.serialize_entry(name, value)?;
            }
            for list in lists.chunk_by(|one, other| one.relation.name == other.relation.name) {
                map.serialize_entry(list[0].relation.name, list)?;
            }
        }
        map.end()
    }
}
