//! PostgreSQL's column types, and how each is read.

use tokio_postgres::types::Type as PostgresType;

use crate::model::cell::Cell;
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

impl Encoding {
    /// Whether the values of a type, given by its OID, come in this encoding.
    pub fn fits(self, oid: u32) -> bool {
        let types: &[PostgresType] = match self {
            Self::Text => &[PostgresType::TEXT],
            Self::Integer => {
                &[PostgresType::INT4, PostgresType::BOOL, PostgresType::INT2, PostgresType::INT8]
            }
            Self::Time => &[PostgresType::TIMESTAMPTZ, PostgresType::TIMESTAMP],
        };
        types.iter().any(|known| known.oid() == oid)
    }
}

/// What surrounds the values of a row in binary form.
#[derive(Clone, Copy, PartialEq)]
pub enum Framing {
    /// Of `COPY`: their count in two bytes, and each after its length.
    Tuple,
    /// Of `record_send`: their count in four bytes, and each after its type and its length.
    Record,
}

/// A type that does not fit is read as text, so that one bad value is a repair and not an error of
/// the whole statement.
pub fn encodings(catalog: &Catalog, relation: &Relation) -> impl Iterator<Item = Encoding> {
    relation.columns.iter().map(|column| {
        let is_any = |types: &[&str]| {
            catalog.type_of(relation, column).is_some_and(|actual| types.contains(&actual))
        };
        match column.kind {
            Type::Time if is_any(&["timestamp with time zone", "timestamp without time zone"]) => {
                Encoding::Time
            }
            Type::Integer if is_any(&["smallint", "integer", "bigint"]) => Encoding::Integer,
            Type::Boolean if is_any(&["boolean"]) => Encoding::Integer,
            _ => Encoding::Text,
        }
    })
}

/// The expressions that read a relation's columns in their [`encodings`].
pub fn select_list(framing: Framing, catalog: &Catalog, relation: &Relation) -> String {
    let select = |(column, encoding): (&Column, _)| match catalog.type_of(relation, column) {
        None => "CAST(NULL AS TEXT)".to_owned(),
        Some(_) if encoding == Encoding::Text => format!("CAST({} AS TEXT)", column.name),
        // This gives a domain's base type, and unlike a cast hides no change of type.
        Some(_) if framing == Framing::Record => format!("COALESCE({}, NULL)", column.name),
        Some(_) => column.name.to_owned(),
    };
    relation
        .columns
        .iter()
        .zip(encodings(catalog, relation))
        .map(select)
        .collect::<Vec<_>>()
        .join(", ")
}

/// Makes `row` the cells of a row in binary form, or gives none if that is malformed, as when a
/// column has changed its type since the catalog was read.
#[inline]
pub fn to_cells(
    framing: Framing,
    binary: &[u8],
    encodings: impl Iterator<Item = Encoding>,
    row: &mut Vec<u8>,
) -> Option<()> {
    let before_row = if framing == Framing::Record { 4 } else { 2 };
    row.clear();
    let mut rest = binary.get(before_row..)?;
    let mut used = 0;
    for encoding in encodings {
        if framing == Framing::Record {
            let (oid, after) = rest.split_first_chunk()?;
            rest = encoding.fits(u32::from_be_bytes(*oid)).then_some(after)?;
        }
        let (length, after) = rest.split_first_chunk()?;
        rest = after;
        let Ok(length) = usize::try_from(i32::from_be_bytes(*length)) else {
            Cell::Null.put(row);
            continue;
        };
        let bytes = rest.split_off(..length)?;
        match encoding {
            Encoding::Text => Cell::Text(bytes).put(row),
            Encoding::Integer => Cell::Integer(big_endian(bytes)).put(row),
            Encoding::Time => {
                let micros = i64::from_be_bytes(bytes.try_into().ok()?);
                Cell::Integer(micros.saturating_add(EPOCH)).put(row);
            }
        }
        used = row.len();
    }
    row.truncate(used);
    rest.is_empty().then_some(())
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
