//! PostgreSQL's column types, and how each is read.

use crate::model::{Column, Relation, Type};
use crate::store::catalog::{Catalog, TypeMismatch};

/// PostgreSQL counts its microseconds from the year 2000.
pub const EPOCH: i64 = 946_684_800_000_000;

/// How a column's values reach us.
#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    Text,
    Integer,
    Time,
}

/// The expression that reads a column. A type that does not fit is read as text, so that one bad
/// value is a repair and not an error of the whole statement.
pub fn select(catalog: &Catalog, relation: &Relation, column: &Column) -> (String, Encoding) {
    let name = column.name;
    match (column.kind, catalog.type_of(relation, column)) {
        (_, None) => ("CAST(NULL AS TEXT)".to_owned(), Encoding::Text),
        (Type::Time, Some("timestamp with time zone" | "timestamp without time zone")) => {
            (name.to_owned(), Encoding::Time)
        }
        (Type::Integer, Some("smallint" | "integer" | "bigint"))
        | (Type::Boolean, Some("boolean")) => (name.to_owned(), Encoding::Integer),
        _ => (format!("CAST({name} AS TEXT)"), Encoding::Text),
    }
}

pub fn mismatch(column: &Column, actual: &str) -> Option<TypeMismatch> {
    let is_time = actual.starts_with("timestamp") || actual == "date";
    let is_number = ["smallint", "integer", "bigint", "numeric"].contains(&actual);
    let is_opaque = actual.ends_with("[]")
        || ["bytea", "json", "jsonb", "interval", "real", "double precision"].contains(&actual)
        || actual.starts_with("time w");
    // Anything else, such as an enum or an inet, reads as text.
    let is_text = !(is_time || is_number || is_opaque || actual == "boolean");
    let (wanted, fits, is_readable) = match column.kind {
        Type::Name => ("text", is_text, false),
        Type::Text => ("text", is_text || is_number, false),
        Type::Integer => ("an integer", is_number, is_text),
        Type::Boolean => ("a boolean", actual == "boolean", is_text || is_number),
        Type::Time => ("a timestamp", is_time, is_text),
    };
    (!fits).then_some(TypeMismatch { wanted, is_readable })
}

/// A signed number of up to eight bytes, as PostgreSQL sends it.
#[inline]
pub fn big_endian(bytes: &[u8]) -> i64 {
    let sign = bytes.first().map_or(0, |first| -i64::from(first >> 7));
    bytes.iter().fold(sign, |number, byte| number << 8 | i64::from(*byte))
}
