//! Conditions on one column, in its own character set and collation.

use std::net::IpAddr;

use super::connection::{literal, quoted};
use super::types::ColumnType;
use crate::store::catalog::Catalog;
use crate::store::query::{ColumnRef, Lookup};

/// A column that is compared with text.
pub struct Searched<'a> {
    pub sql: String,
    pub kind: ColumnType<'a>,
}

impl<'a> Searched<'a> {
    pub fn new(lookup: &Lookup<'a>, relation: &str, name: &str) -> Option<Self> {
        Some(Self::of(lookup.catalog, lookup.column(relation, name)?))
    }

    pub fn of(catalog: &'a Catalog, (relation, name): ColumnRef) -> Self {
        let column = relation.columns.iter().find(|column| column.name == name);
        let kind = ColumnType::parse(
            column.and_then(|column| catalog.type_of(relation, column)).unwrap_or_default(),
        );
        let column = format!("{}.{}", quoted(relation.name), quoted(name));
        let sql = match kind.name {
            "binary" => format!("TRIM(TRAILING X'00' FROM {column})"),
            _ => column,
        };
        Self { sql, kind }
    }

    pub fn has_address(&self, ip: IpAddr) -> String {
        match ip {
            IpAddr::V4(_) => {
                let spellings = [format!("{ip}/32"), format!("::ffff:{ip}"), ip.to_string()];
                self.among(&spellings)
            }
            IpAddr::V6(ip) => {
                // A first group of four digits is spelled in only one way, but for its case.
                let group = format!("{:x}", ip.segments()[0]);
                format!(
                    "{} AND INET6_ATON(TRIM(SUBSTRING_INDEX({}, '/', 1))) = X'{}'",
                    self.begins_with(if group.len() == 4 { &group } else { "" }),
                    self.folded(),
                    hex::encode(ip.octets())
                )
            }
        }
    }

    /// The column in lower case, which no index serves.
    pub fn folded(&self) -> String {
        format!("LOWER(CONVERT({} USING utf8mb4))", self.sql)
    }

    /// Text in the column's own character set. The server refuses to compare it with a character
    /// that it cannot hold, which here becomes a question mark.
    pub fn own(&self, text: &str) -> String {
        let Some(collation) = self.kind.collation else { return literal(text) };
        let characters = collation.split('_').next().unwrap_or(collation);
        format!("CONVERT({} USING {characters}) COLLATE {collation}", literal(text))
    }

    /// The condition that it is one of the `texts`, as its collation compares them.
    pub fn among(&self, texts: &[String]) -> String {
        let texts: Vec<_> = texts.iter().map(|text| self.own(text)).collect();
        format!("{} IN ({})", self.sql, texts.join(", "))
    }

    /// As [`among`](Self::among), in any letter case. No index serves where the collation minds it.
    pub fn among_in_any_case(&self, texts: &[String]) -> String {
        if !self.kind.minds_case() {
            return self.among(texts);
        }
        let texts: Vec<_> = texts.iter().map(|text| literal(text)).collect();
        format!("{} IN ({})", self.folded(), texts.join(", "))
    }

    /// The condition that it begins as `text` does, in any case, as a few ranges of its index.
    pub fn begins_with(&self, text: &str) -> String {
        let mut starts = vec![String::new()];
        for next in text.chars().take_while(|next| next.is_ascii_alphanumeric() || *next == '-') {
            let mut cases = vec![next];
            if next.is_ascii_lowercase() && self.kind.minds_case() {
                cases.push(next.to_ascii_uppercase());
            }
            if starts.len() * cases.len() > 256 {
                break;
            }
            let longer = |start: &String| -> Vec<_> {
                cases.iter().map(|case| format!("{start}{case}")).collect()
            };
            starts = starts.iter().flat_map(longer).collect();
        }
        let tests = starts
            .iter()
            .map(|start| format!("{} LIKE {}", self.sql, self.own(&format!("{start}%"))));
        format!("({})", tests.collect::<Vec<_>>().join(" OR "))
    }
}
