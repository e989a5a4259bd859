//! The column types of MariaDB and MySQL.

use crate::model::{Column, Type};
use crate::store::catalog::TypeMismatch;

/// A column's type as the catalog has it, such as `varchar (latin1_swedish_ci)` or `int`.
#[derive(Clone, Copy)]
pub struct ColumnType<'a> {
    pub name: &'a str,
    /// Only text has one.
    pub collation: Option<&'a str>,
}

impl<'a> ColumnType<'a> {
    /// From the type and the collation that `SHOW FULL COLUMNS` gives.
    pub fn describe(declared: &str, collation: &str) -> String {
        match (declared.split(['(', ' ']).next().unwrap_or(declared), collation) {
            // A view's `NULL AS name`.
            _ if declared.ends_with("binary(0)") => "null".to_owned(),
            (name, "") => name.to_owned(),
            (name, collation) => format!("{name} ({collation})"),
        }
    }

    pub fn parse(described: &'a str) -> Self {
        match described.split_once(" (") {
            Some((name, rest)) => Self { name, collation: Some(rest.trim_end_matches(')')) },
            None => Self { name: described, collation: None },
        }
    }

    pub fn is_bytes(self) -> bool {
        self.name.ends_with("binary") || self.name.ends_with("blob")
    }

    /// Whether `=` tells upper from lower case.
    pub fn minds_case(self) -> bool {
        self.is_bytes() || self.collation.is_some_and(|collation| !collation.ends_with("_ci"))
    }

    pub fn mismatch(self, column: &Column) -> Option<TypeMismatch> {
        let is_time = ["datetime", "timestamp", "date"].contains(&self.name);
        let is_number = ["tinyint", "smallint", "mediumint", "int", "bigint", "decimal", "bit"]
            .contains(&self.name);
        let is_text = self.collation.is_some() && self.name != "set"
            || ["inet4", "inet6", "uuid"].contains(&self.name);
        let (wanted, fits, is_readable) = match column.kind {
            _ if self.name == "null" => return None,
            // As bytes, these are most likely not their text.
            _ if self.is_bytes() && column.name == "digest" => {
                ("text, as HEX() gives", false, false)
            }
            _ if self.is_bytes() && column.name == "public_key" => {
                ("text, as TO_BASE64() gives", false, false)
            }
            _ if (self.is_bytes() || is_number) && column.name == "address" => {
                ("text, as INET6_NTOA() or INET_NTOA() gives", false, false)
            }
            Type::Name => ("text", is_text, self.is_bytes()),
            Type::Text => ("text", is_text || is_number, self.is_bytes()),
            Type::Integer => ("an integer", is_number, is_text),
            Type::Boolean => ("a boolean", is_number, is_text),
            Type::Time => ("a timestamp", is_time, is_text),
        };
        (!fits).then_some(TypeMismatch { wanted, is_readable })
    }
}
