//! Selecting a relation's columns, and turning their values into cells.

use anyhow::{Result, ensure};
use chrono::NaiveDate;
use sqlx::mysql::MySqlRow;
use sqlx::{Column, Row, TypeInfo};

use super::connection::{quoted, value};
use super::types::ColumnType;
use crate::model::cell::Cell;
use crate::model::{Relation, Type};
use crate::store::catalog::Catalog;

/// How a column's values reach us.
#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    /// They do not, and are NULL.
    Absent,
    Text,
    /// Filled up with zero bytes.
    Padded,
    /// A date and a time of day, which we take to be in UTC.
    DateTime,
    /// Seconds since 1970.
    Epoch,
}

/// Those of a relation's columns that the database has.
pub struct Selection {
    /// The SQL that selects them.
    pub list: String,
    encodings: Vec<Encoding>,
}

impl Selection {
    pub fn new(catalog: &Catalog, relation: &Relation) -> Self {
        let mut list = Vec::new();
        let mut encodings = Vec::new();
        for column in &relation.columns {
            let name = quoted(column.name);
            let actual =
                catalog.type_of(relation, column).map(|actual| ColumnType::parse(actual).name);
            let (sql, encoding) = match (column.kind, actual) {
                (_, None) => (None, Encoding::Absent),
                // Its text would be in the session's zone, where an hour each year has two meanings.
                (Type::Time, Some("timestamp")) => {
                    (Some(format!("UNIX_TIMESTAMP({name})")), Encoding::Epoch)
                }
                (Type::Time, _) => (Some(name), Encoding::DateTime),
                // MySQL lists an expression over a `BIT` as an integer, and sends it as a `BIT`.
                (_, Some("bit")) | (Type::Boolean | Type::Integer, Some("int" | "bigint")) => {
                    (Some(format!("{name} + 0")), Encoding::Text)
                }
                (_, Some("binary")) => (Some(name), Encoding::Padded),
                _ => (Some(name), Encoding::Text),
            };
            list.extend(sql);
            encodings.push(encoding);
        }
        Self { list: list.join(", "), encodings }
    }

    /// Refuses an answer whose columns have types that would be misread.
    pub fn require_types(&self, row: &MySqlRow) -> Result<()> {
        let selected = self.encodings.iter().filter(|encoding| **encoding != Encoding::Absent);
        for (encoding, column) in selected.zip(row.columns()) {
            let sent = column.type_info().name();
            ensure!(
                encoding.fits(sent),
                "the server sends {} as {sent}, which is not the type that its catalog gives",
                column.name()
            );
        }
        Ok(())
    }

    /// Replaces `cells` with the values of `row`, from its column `first` on.
    #[inline]
    pub fn decode(&self, row: &MySqlRow, first: usize, cells: &mut Vec<u8>) -> Result<()> {
        cells.clear();
        let mut column = first;
        let mut used = 0;
        for encoding in &self.encodings {
            let mut cell = Cell::Null;
            if *encoding != Encoding::Absent {
                cell = value(row, column)?.map_or(Cell::Null, |bytes| encoding.decode(bytes));
                column += 1;
            }
            cell.put(cells);
            if cell != Cell::Null {
                used = cells.len();
            }
        }
        cells.truncate(used);
        Ok(())
    }
}

impl Encoding {
    /// Whether this is the way to read a type, as the driver names it. Values arrive as text, so
    /// most types mean what they say. A `BIT` does not, and a `TIMESTAMP` is in the session's zone.
    fn fits(self, sent: &str) -> bool {
        let is_number = sent.contains("INT") || ["DECIMAL", "DOUBLE"].contains(&sent);
        match self {
            Self::Epoch => is_number,
            Self::DateTime => !is_number && !["BIT", "TIMESTAMP"].contains(&sent),
            Self::Absent | Self::Text | Self::Padded => {
                !["BIT", "TIMESTAMP", "DATETIME", "DATE"].contains(&sent)
            }
        }
    }

    /// A time that cannot be read stays text, and is reported with its object.
    #[inline]
    fn decode(self, bytes: &[u8]) -> Cell<'_> {
        let time = |micros: Option<i64>| match micros {
            // The zero date is these servers' way to say that there is none.
            _ if bytes.iter().all(|byte| b"0-:. ".contains(byte)) => Cell::Null,
            Some(micros) => Cell::Integer(micros),
            None => Cell::Text(bytes),
        };
        match self {
            Self::Absent | Self::Text => Cell::Text(bytes),
            Self::Padded => Cell::Text(
                &bytes[..bytes.iter().rposition(|byte| *byte != 0).map_or(0, |at| at + 1)],
            ),
            Self::DateTime => time(date_time(bytes)),
            Self::Epoch => time(epoch(bytes)),
        }
    }
}

/// `YYYY-MM-DD hh:mm:ss[.ffffff]`, in microseconds.
#[inline]
fn date_time(bytes: &[u8]) -> Option<i64> {
    let (whole, rest) = bytes.split_first_chunk::<19>()?;
    if [4, 7, 10, 13, 16].map(|at| whole[at]) != *b"-- ::" {
        return None;
    }
    let [month, day, hour, minute, second] =
        [5, 8, 11, 14, 17].map(|at| digits(&whole[at..at + 2]));
    let date = NaiveDate::from_ymd_opt(digits(&whole[..4])?.try_into().ok()?, month?, day?)?;
    Some(date.and_hms_opt(hour?, minute?, second?)?.and_utc().timestamp_micros() + fraction(rest)?)
}

fn epoch(bytes: &[u8]) -> Option<i64> {
    let point = bytes.iter().position(|byte| *byte == b'.').unwrap_or(bytes.len());
    Some(i64::from(digits(&bytes[..point])?) * 1_000_000 + fraction(&bytes[point..])?)
}

fn fraction(bytes: &[u8]) -> Option<i64> {
    match bytes {
        [] => Some(0),
        [b'.', rest @ ..] if rest.len() <= 6 => {
            Some(i64::from(digits(rest)?) * 10_i64.pow(6 - rest.len() as u32))
        }
        _ => None,
    }
}

#[inline]
fn digits(bytes: &[u8]) -> Option<u32> {
    bytes.iter().try_fold(0_u32, |number, byte| {
        number.checked_mul(10)?.checked_add(char::from(*byte).to_digit(10)?)
    })
}
