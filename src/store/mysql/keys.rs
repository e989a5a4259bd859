//! The conditions by which a look-up finds rows, in forms that a plain index serves.

use std::collections::BTreeSet;
use std::net::IpAddr;

use super::connection::{literal, quoted};
use super::types::ColumnType;
use crate::model::cell::{Cell, key};
use crate::model::{DomainName, Relation, Type};
use crate::store::normal_key::with_normal_key;
use crate::store::query::{Lookup, Query};

/// The keys of the objects that are wanted.
#[derive(Default)]
pub struct KeySet {
    normal: BTreeSet<Vec<u8>>,
    /// As they were given, and in normal form.
    spellings: BTreeSet<String>,
}

impl KeySet {
    pub fn insert(&mut self, kind: Type, given: &str) {
        let mut row = Vec::new();
        Cell::from(given).put(&mut row);
        let normal = key(with_normal_key(&row, kind, &mut Vec::new())).to_vec();
        if !normal.is_empty() {
            self.spellings.extend([given.to_owned(), String::from_utf8_lossy(&normal).into()]);
            self.normal.insert(normal);
        }
    }

    pub fn has_key_of(&self, relation: &Relation, row: &[u8]) -> bool {
        self.normal.contains(key(with_normal_key(row, relation.key().kind, &mut Vec::new())))
    }

    /// The condition that a row may have one of the keys. None if there are none.
    pub fn condition(&self, lookup: &Lookup, relation: &Relation) -> Option<String> {
        let column = Searched::new(lookup, relation.name, relation.key().name)?;
        let mut spellings = self.spellings.clone();
        let is_loose = relation.key().kind == Type::Name && !lookup.normal_names;
        if is_loose {
            for name in self.spellings.iter().filter_map(|name| DomainName::parse(name)) {
                let forms = name.unicode().into_iter().chain([name.to_string()]);
                spellings.extend(forms.flat_map(|form| [format!("{form}."), form]));
            }
        }
        (!spellings.is_empty()).then(|| column.among(&Vec::from_iter(spellings), is_loose))
    }
}

/// The statement that lists the keys of what a search may be after.
pub fn search(lookup: &Lookup) -> Option<String> {
    let [first, second] = lookup.spellings();
    let (relation, key, condition) = match lookup.query {
        Query::Domain(_) | Query::Host(_) => return None,
        Query::Contact(_) => {
            let handle = Searched::new(lookup, "contact", "handle")?;
            let mut condition = handle.among(&[first.clone(), second], true);
            if handle.kind.minds_case() {
                condition += &format!(" AND {}", handle.begins_with(&first));
            }
            ("contact", "handle", condition)
        }
        Query::Address(ip) => {
            let address = Searched::new(lookup, "host_address", "address")?;
            let condition = match ip {
                IpAddr::V4(_) => {
                    let spellings = [format!("{second}/32"), format!("::ffff:{second}"), second];
                    address.among(&spellings, false)
                }
                IpAddr::V6(ip) => {
                    // A first group of four digits is spelled in only one way, but for its case.
                    let group = format!("{:x}", ip.segments()[0]);
                    format!(
                        "{} AND INET6_ATON(TRIM(SUBSTRING_INDEX({}, '/', 1))) = X'{}'",
                        address.begins_with(if group.len() == 4 { &group } else { "" }),
                        address.folded(),
                        hex::encode(ip.octets())
                    )
                }
            };
            ("host_address", "host", condition)
        }
        Query::Registrar(_) | Query::RegistrarsBeginning(_) => {
            let tests =
                [("handle", "LIKE", &first), ("name", "LIKE", &first), ("iana_id", "=", &second)];
            let tests = tests.into_iter().filter_map(|(column, test, text)| {
                let column = Searched::new(lookup, "registrar", column)?.folded();
                Some(format!("TRIM({column}) {test} {}", literal(text)))
            });
            let condition = Vec::from_iter(tests).join(" OR ");
            ("registrar", "handle", condition)
        }
    };
    let key = Searched::new(lookup, relation, key)?.sql;
    let (relation, limit) = (quoted(relation), lookup.search_limit());
    Some(format!(
        "SELECT CONVERT({key} USING utf8mb4) FROM {relation} WHERE {condition} LIMIT {limit}"
    ))
}

/// A column that is compared with text.
struct Searched<'a> {
    sql: String,
    kind: ColumnType<'a>,
}

impl<'a> Searched<'a> {
    fn new(lookup: &Lookup<'a>, relation: &str, name: &str) -> Option<Self> {
        let (relation, _) = lookup.column(relation, name)?;
        let column = relation.columns.iter().find(|column| column.name == name)?;
        let kind = ColumnType::parse(lookup.catalog.type_of(relation, column)?);
        let sql = match kind.name {
            "binary" => format!("TRIM(TRAILING X'00' FROM {})", quoted(name)),
            _ => quoted(name),
        };
        Some(Self { sql, kind })
    }

    fn folded(&self) -> String {
        format!("LOWER(CONVERT({} USING utf8mb4))", self.sql)
    }

    /// Text in the column's own character set. The server refuses to compare it with a character
    /// that it cannot hold, which here becomes a question mark.
    fn own(&self, text: &str) -> String {
        let Some(collation) = self.kind.collation else { return literal(text) };
        let characters = collation.split('_').next().unwrap_or(collation);
        format!("CONVERT({} USING {characters}) COLLATE {collation}", literal(text))
    }

    fn among(&self, texts: &[String], ignores_case: bool) -> String {
        let (column, texts) = match ignores_case && self.kind.minds_case() {
            true => (self.folded(), Vec::from_iter(texts.iter().map(|text| literal(text)))),
            false => (self.sql.clone(), texts.iter().map(|text| self.own(text)).collect()),
        };
        format!("{column} IN ({})", texts.join(", "))
    }

    /// The condition that it begins as `text` does, in any case, as a few ranges of its index.
    fn begins_with(&self, text: &str) -> String {
        let mut starts = vec![String::new()];
        for next in text.chars().take_while(|next| next.is_ascii_alphanumeric() || *next == '-') {
            let mut cases = vec![next];
            if next.is_ascii_lowercase() && self.kind.minds_case() {
                cases.push(next.to_ascii_uppercase());
            }
            if starts.len() * cases.len() > 256 {
                break;
            }
            let longer =
                |start: &String| Vec::from_iter(cases.iter().map(|case| format!("{start}{case}")));
            starts = starts.iter().flat_map(longer).collect();
        }
        let tests = starts
            .iter()
            .map(|start| format!("{} LIKE {}", self.sql, self.own(&format!("{start}%"))));
        format!("({})", Vec::from_iter(tests).join(" OR "))
    }
}
