//! A look-up as one statement, and so in one committed state. It takes two spellings of its key.
//! Each row of the answer is a relation's number, and all of its cells as one value.

use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

use anyhow::Result;

use super::lookup::{ColumnRef, FoundRowSink, Lookup};
use super::request::{Projection, Query};
use crate::model::cell::Cells;
use crate::model::{self, ObjectKind, Relation, Type};
use crate::store::catalog::Catalog;

/// The pieces of a look-up's SQL that an engine spells, or plans, in its own way.
pub trait SqlDialect: Sync {
    /// A column as text, in a form that still leads to its index.
    fn text(&self, column: &str) -> String;

    /// Text in lower case, where at least the ASCII letters are folded as in English.
    fn lower_ascii(&self, text: &str) -> String;

    /// Text that is compared and sorted by its bytes.
    fn in_byte_order(&self, text: &str) -> String;

    /// An expression that gives a row for each of several columns, if there is one.
    fn unnest(&self, columns: &[&str]) -> Option<String>;

    /// The condition that `key` is among what a subquery gives.
    fn among(&self, key: &str, select: &str) -> String;

    /// The keys that a subquery lists in its column `k`, both as they are and without white space
    /// around them.
    fn with_normal_keys(&self, select: &str) -> String;

    /// A row of a relation as one value, so that rows of all relations fit one answer.
    fn pack(&self, catalog: &Catalog, relation: &Relation) -> String;

    /// The cells of such a value, or none if it is malformed.
    fn unpack(&self, catalog: &Catalog, relation: &Relation, packed: &[u8]) -> Option<Vec<u8>>;
}

/// The statements of one connection, whose catalog does not change.
#[derive(Default)]
pub struct StatementCache {
    single: HashMap<Shape, Arc<str>>,
    batched: HashMap<Shape, Arc<str>>,
}

/// All that a statement depends on, besides the catalog.
type Shape = (Discriminant<Query>, Projection);

impl StatementCache {
    pub fn get(&mut self, lookup: &Lookup, dialect: &dyn SqlDialect) -> Arc<str> {
        let entry = self.single.entry((discriminant(lookup.query), lookup.projection));
        entry.or_insert_with(|| statement(lookup, dialect).into()).clone()
    }

    /// The statement for several look-ups. `batch` makes it of the one for each, in which the
    /// expression `name` is the only spelling.
    pub fn get_batched(
        &mut self,
        lookup: &Lookup,
        dialect: &dyn SqlDialect,
        name: &str,
        batch: impl FnOnce(String) -> String,
    ) -> Arc<str> {
        let builder = StatementBuilder { lookup, dialect, spellings: [name, name] };
        let entry = self.batched.entry((discriminant(lookup.query), lookup.projection));
        entry.or_insert_with(|| batch(builder.build()).into()).clone()
    }
}

/// A row that is not of the form that the statement gives.
#[derive(Debug, thiserror::Error)]
#[error("it sent a malformed row")]
pub struct MalformedRow;

/// Hands a row of the statement's answer to `each`.
pub fn decode_row(
    catalog: &Catalog,
    dialect: &dyn SqlDialect,
    mut row: Cells,
    each: &mut FoundRowSink,
) -> Result<()> {
    let number = usize::try_from(row.integer()).ok();
    let relation = number.and_then(|at| model::relations().get(at)).ok_or(MalformedRow)?;
    let cells = dialect.unpack(catalog, relation, row.take().bytes()).ok_or(MalformedRow)?;
    each(relation, cells);
    Ok(())
}

/// Selects a relation's rows in the form that [`decode_row`] reads.
pub fn select_rows(
    catalog: &Catalog,
    dialect: &dyn SqlDialect,
    relation: &Relation,
    condition: &str,
) -> String {
    let number = model::relations().iter().take_while(|other| other.name != relation.name).count();
    let packed = dialect.pack(catalog, relation);
    format!("SELECT {number}, {packed} FROM {} WHERE {condition}", relation.name)
}

/// The statement whose two parameters are the look-up's [spellings](Lookup::spellings).
pub fn statement(lookup: &Lookup, dialect: &dyn SqlDialect) -> String {
    StatementBuilder { lookup, dialect, spellings: ["$1", "$2"] }.build()
}

struct StatementBuilder<'a> {
    lookup: &'a Lookup<'a>,
    dialect: &'a dyn SqlDialect,
    /// The expressions that give the two spellings of what is asked for.
    spellings: [&'a str; 2],
}

/// The objects of one kind that are wanted.
enum Keys {
    Asked,
    /// Those that a subquery lists in its column `k`.
    Listed(String),
}

impl StatementBuilder<'_> {
    fn build(&self) -> String {
        self.union().unwrap_or_else(|| "SELECT 0, '' WHERE 1 = 0".to_owned())
    }

    /// None where the database has nothing that could answer.
    fn union(&self) -> Option<String> {
        let lookup = self.lookup;
        let own = self.own_keys()?;
        let mut kinds = Vec::new();
        for (kind, columns) in lookup.referred() {
            kinds.push((kind, self.referred(&columns, &own), lookup.relations(kind)));
        }
        kinds.push((lookup.kind(), own, lookup.own_relations()));

        let mut lists = Vec::new();
        let mut selects = Vec::new();
        for (kind, mut keys, relations) in kinds {
            if let Keys::Listed(select) = keys {
                let is_normal = kind == ObjectKind::Host && lookup.normal_names;
                let select =
                    if is_normal { select } else { self.dialect.with_normal_keys(&select) };
                let noun = kind.noun();
                lists.push(format!("{noun}_keys AS MATERIALIZED ({select})"));
                keys = Keys::Listed(format!("SELECT k FROM {noun}_keys"));
            }
            for relation in relations {
                let owned = self.owned(relation, &keys);
                selects.push(select_rows(lookup.catalog, self.dialect, relation, &owned));
            }
        }
        let with =
            if lists.is_empty() { String::new() } else { format!("WITH {} ", lists.join(", ")) };
        (!selects.is_empty()).then(|| with + &selects.join(" UNION ALL "))
    }

    /// The objects that are asked for.
    fn own_keys(&self) -> Option<Keys> {
        let [first, second] = self.spellings;
        let like =
            |text| format!("{} LIKE {first}", self.dialect.lower_ascii(&format!("trim({text})")));
        match self.lookup.query {
            Query::Domain(_) | Query::Host(_) => Some(Keys::Asked),
            Query::Address(_) => self.at_address(),
            Query::Contact(_) => self
                .search(&[("handle", &|handle| format!("lower({handle}) IN ({first}, {second})"))]),
            Query::ContactByRoid(_) => {
                let roid = self.text("contact", "roid")?;
                self.search(&[("handle", &|_| format!("{roid} IN ({first}, {second})"))])
            }
            Query::Registrar(_)
            | Query::RegistrarsBeginning(_)
            | Query::RegistrarByHandle(_)
            | Query::EveryRegistrar => self.search(&[
                ("handle", &like),
                ("name", &like),
                ("iana_id", &|id| format!("{id} = {second}")),
            ]),
        }
    }

    /// A column as text, if the database has it.
    fn text(&self, relation: &str, column: &str) -> Option<String> {
        self.lookup.column(relation, column).map(|_| self.dialect.text(column))
    }

    /// The objects to which the rows of `owners` refer.
    fn referred(&self, links: &[ColumnRef], owners: &Keys) -> Keys {
        let mut selects = Vec::new();
        for links in links.chunk_by(|one, next| one.0.name == next.0.name) {
            let columns: Vec<_> = links.iter().map(|link| self.dialect.text(link.1)).collect();
            let columns: Vec<_> = columns.iter().map(String::as_str).collect();
            let relation = links[0].0.name;
            let owned = self.owned(links[0].0, owners);
            let select = |keys: &str| format!("SELECT {keys} AS k FROM {relation} WHERE {owned}");
            match self.dialect.unnest(&columns) {
                Some(all) if columns.len() > 1 => selects.push(select(&all)),
                _ => selects.extend(columns.into_iter().map(select)),
            }
        }
        Keys::Listed(selects.join(" UNION ALL "))
    }

    /// Other addresses have the same digits, so those that are spelled as asked come first.
    fn at_address(&self) -> Option<Keys> {
        let host = self.dialect.text("host");
        let address = self.text("host_address", "address")?;
        // PostgreSQL spells an `inet` with its mask.
        let spellings = |text| format!("({text}, {text} || '/32', {text} || '/128')");
        let select = format!(
            "SELECT {host} AS k FROM host_address
             WHERE replace(replace(lower({address}), ':', ''), '0', '') IN {}
             ORDER BY lower({address}) NOT IN {}, 1 LIMIT {}",
            spellings(self.spellings[0]),
            spellings(self.spellings[1]),
            self.lookup.search_limit()
        );
        Some(Keys::Listed(select))
    }

    /// The objects whose own row passes any of the tests, of which the first is of its key.
    fn search(&self, tests: &[(&str, &dyn Fn(String) -> String)]) -> Option<Keys> {
        let kind = self.lookup.kind().noun();
        let limit = self.lookup.search_limit();
        let key = self.text(kind, tests[0].0)?;
        let tests = tests.iter().filter_map(|(column, test)| Some(test(self.text(kind, column)?)));
        let tests = tests.collect::<Vec<_>>().join(" OR ");
        Some(Keys::Listed(format!("SELECT {key} AS k FROM {kind} WHERE {tests} LIMIT {limit}")))
    }

    /// The condition that a row belongs to one of the objects.
    fn owned(&self, relation: &Relation, keys: &Keys) -> String {
        let key = self.dialect.text(relation.key().name);
        let loose = relation.key().kind == Type::Name && !self.lookup.normal_names;
        let [first, second] = self.spellings;
        match keys {
            Keys::Asked if loose => {
                format!("lower({key}) IN ({first}, {first} || '.', {second}, {second} || '.')")
            }
            Keys::Asked => format!("{key} = {first}"),
            Keys::Listed(select) if loose => {
                let with_and_without_dot = format!(
                    "SELECT rtrim(lower(k), '.') || dot
                     FROM ({select}) listed, (SELECT '' AS dot UNION ALL SELECT '.') dots"
                );
                self.dialect.among(&format!("lower({key})"), &with_and_without_dot)
            }
            Keys::Listed(select) => self.dialect.among(&key, select),
        }
    }
}
