//! The conditions by which a look-up finds rows, in forms that a plain index serves.

use std::collections::BTreeSet;

use super::connection::{literal, quoted};
use super::searched::Searched;
use crate::model::cell::Cell;
use crate::model::{DomainName, Relation, Type};
use crate::store::normal_key::normal_key;
use crate::store::query::{Lookup, Query};

/// The keys of the objects that are wanted.
#[derive(Default)]
pub struct KeySet {
    normal: BTreeSet<Vec<u8>>,
    /// As they were given, and in normal form.
    spellings: BTreeSet<String>,
}

impl KeySet {
    /// Adds a key in any spelling. An empty one is passed over.
    pub fn insert(&mut self, kind: Type, given: &str) {
        let mut row = Vec::new();
        Cell::from(given).put(&mut row);
        let normal = normal_key(&row, kind);
        if !normal.is_empty() {
            self.spellings.extend([given.to_owned(), String::from_utf8_lossy(&normal).into()]);
            self.normal.insert(normal);
        }
    }

    /// Whether a row's key has the normal form of one of these, whatever the collation says.
    pub fn has_key_of(&self, relation: &Relation, row: &[u8]) -> bool {
        self.normal.contains(&normal_key(row, relation.key().kind))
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
        if spellings.is_empty() {
            return None;
        }
        let spellings: Vec<_> = spellings.into_iter().collect();
        Some(if is_loose { column.among_in_any_case(&spellings) } else { column.among(&spellings) })
    }
}

/// The statement that lists the keys of what a search may be after.
pub fn search(lookup: &Lookup) -> Option<String> {
    let [first, second] = lookup.spellings();
    let (relation, key, condition) = match lookup.query {
        Query::Domain(_) | Query::Host(_) => return None,
        Query::Contact(_) => {
            let handle = Searched::new(lookup, "contact", "handle")?;
            let mut condition = handle.among_in_any_case(&[first.clone(), second]);
            if handle.kind.minds_case() {
                condition += &format!(" AND {}", handle.begins_with(&first));
            }
            ("contact", "handle", condition)
        }
        Query::Address(ip) => {
            let address = Searched::new(lookup, "host_address", "address")?;
            let condition = address.has_address(*ip);
            ("host_address", "host", condition)
        }
        Query::ContactByRoid(_) => {
            ("contact", "handle", Searched::new(lookup, "contact", "roid")?.among(&[first, second]))
        }
        Query::Registrar(_)
        | Query::RegistrarsBeginning(_)
        | Query::RegistrarByHandle(_)
        | Query::EveryRegistrar => {
            let tests =
                [("handle", "LIKE", &first), ("name", "LIKE", &first), ("iana_id", "=", &second)];
            let tests = tests.into_iter().filter_map(|(column, test, text)| {
                let column = Searched::new(lookup, "registrar", column)?.folded();
                Some(format!("TRIM({column}) {test} {}", literal(text)))
            });
            let condition = tests.collect::<Vec<_>>().join(" OR ");
            ("registrar", "handle", condition)
        }
    };
    let key = Searched::new(lookup, relation, key)?.sql;
    let relation = quoted(relation);
    let limit = lookup.search_limit();
    Some(format!(
        "SELECT CONVERT({key} USING utf8mb4) FROM {relation} WHERE {condition} LIMIT {limit}"
    ))
}
