//! Which rows answer a look-up, on any engine.

use super::request::{EXTRAS, MOST, Projection, Query, fold};
use crate::model::{self, ObjectKind, Relation};
use crate::store::catalog::Catalog;

/// No renderer shows these.
const UNUSED: [&str; 10] = [
    "domain_transfer",
    "contact_transfer",
    "registrar_contact",
    "domain_status_reason",
    "host_status_reason",
    "contact_status_reason",
    "host_namesake",
    "host_zone",
    "contact_zone",
    "registrar_zone",
];
const FOR_STATUS: [&str; 6] = [
    "domain",
    "domain_status",
    "domain_grace",
    "domain_nameserver",
    "domain_detail",
    "reserved_name",
];

/// Takes each row that a look-up finds, as the cells of its relation's columns.
pub type FoundRowSink<'a> = dyn FnMut(&'static Relation, Vec<u8>) + Send + 'a;

/// All the rows of one look-up.
pub type FoundRows = Vec<(&'static Relation, Vec<u8>)>;

/// A relation, and the name of one of its columns.
pub type ColumnRef = (&'static Relation, &'static str);

/// A table of which a look-up would read every row.
pub struct Scan {
    pub table: String,
    /// Roughly how many rows that is.
    pub rows: u64,
    /// The statement that creates the missing index, or else advice in words.
    pub remedy: Option<String>,
}

impl Scan {
    /// A table with fewer rows is read whole in about a millisecond.
    pub fn matters(&self) -> bool {
        self.rows >= 2000
    }
}

/// A column, if the database has it.
pub fn column(catalog: &Catalog, relation: &str, name: &str) -> Option<ColumnRef> {
    let relation = model::relation(relation)?;
    let column = relation.columns.iter().find(|column| column.name == name)?;
    catalog.type_of(relation, column).map(|_| (relation, column.name))
}

/// One look-up in one database.
pub struct Lookup<'a> {
    pub catalog: &'a Catalog,
    pub query: &'a Query,
    pub projection: Projection,
    /// Whether names are stored in their normal form, so that a plain index finds them.
    pub normal_names: bool,
}

impl Lookup<'_> {
    /// The kind of object that is asked for.
    pub fn kind(&self) -> ObjectKind {
        self.query.kind()
    }

    /// The relations to read for what is asked. A domain's name may be a reserved one instead.
    pub fn own_relations(&self) -> Vec<&'static Relation> {
        let mut relations = self.relations(self.kind());
        if matches!(self.query, Query::Domain(_)) {
            relations.extend(self.relations(ObjectKind::ReservedName));
        }
        relations
    }

    /// The kinds of object to which what is asked refers, each with the columns that refer to it.
    pub fn referred(&self) -> Vec<(ObjectKind, Vec<ColumnRef>)> {
        let kind = self.kind();
        let mut referred = Vec::new();
        let mut refer = |target, columns: &[(&str, &str)]| {
            let present = columns.iter().filter_map(|(relation, name)| self.column(relation, name));
            let present: Vec<_> = present.collect();
            if !present.is_empty() {
                referred.push((target, present));
            }
        };
        if kind == ObjectKind::Domain && self.projection.hosts {
            refer(ObjectKind::Host, &[("domain_nameserver", "host")]);
        }
        if kind == ObjectKind::Domain && self.projection.contacts {
            refer(ObjectKind::Contact, &[("domain", "registrant"), ("domain_contact", "contact")]);
        }
        if kind != ObjectKind::Registrar && self.projection.record {
            let parties = ["registrar", "created_by", "updated_by"].map(|name| (kind.noun(), name));
            refer(
                ObjectKind::Registrar,
                if self.projection.history { &parties } else { &parties[..1] },
            );
        }
        referred
    }

    /// A column, if the database has it.
    pub fn column(&self, relation: &str, name: &str) -> Option<ColumnRef> {
        column(self.catalog, relation, name)
    }

    /// The relations to read for each object of a `kind`.
    pub fn relations(&self, kind: ObjectKind) -> Vec<&'static Relation> {
        let of_kind =
            model::relations_by_object().into_iter().filter(|all| all[0].name == kind.noun());
        of_kind.flatten().filter(|relation| self.is_wanted(relation.name)).collect()
    }

    fn is_wanted(&self, relation: &str) -> bool {
        let projection = self.projection;
        self.catalog.has(relation)
            && match relation {
                "domain_contact" => projection.roles || projection.contacts,
                _ if EXTRAS.contains(&relation) => projection.extras.contains(&relation),
                _ => {
                    FOR_STATUS.contains(&relation)
                        || projection.record && !UNUSED.contains(&relation)
                }
            }
    }

    /// The most keys that a search takes. There are few registrars, and the one that is meant may be
    /// any of those that match.
    pub fn search_limit(&self) -> usize {
        if self.kind() == ObjectKind::Registrar { 50 * MOST } else { MOST + 1 }
    }

    /// Two spellings of what is asked for.
    pub fn spellings(&self) -> [String; 2] {
        match self.query {
            Query::Domain(name) | Query::Host(name) => {
                [name.to_string(), name.unicode().unwrap_or_else(|| name.to_string())]
            }
            // Without colons and zeros, every spelling of an address is the same.
            Query::Address(ip) => [ip.to_string().replace([':', '0'], ""), ip.to_string()],
            Query::Contact(handle) => [handle.to_ascii_lowercase(), handle.to_lowercase()],
            Query::ContactByRoid(roid) => [roid.clone(), roid.to_uppercase()],
            Query::EveryRegistrar => ["%".to_owned(), String::new()],
            Query::Registrar(text)
            | Query::RegistrarsBeginning(text)
            | Query::RegistrarByHandle(text) => {
                // SQL folds only ASCII for certain, and may count any other character in bytes.
                let loose = |c: char| match c {
                    _ if c.is_ascii_alphanumeric() || c == ' ' => c,
                    _ if c.is_ascii() => '_',
                    _ => '%',
                };
                [
                    fold(text).chars().map(loose).chain(['%']).collect(),
                    text.trim_start_matches('0').to_owned(),
                ]
            }
        }
    }
}
