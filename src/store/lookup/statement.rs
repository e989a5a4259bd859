//! The SQL of a look-up. Each row of its answer is a relation's number, and a JSON array of cells.

use super::query::{EXTRAS, MOST, Projection, Query, fold};
use crate::model::{self, Relation, Type};
use crate::store::catalog::Catalog;
use crate::store::engine::SqlDialect;

/// No renderer shows these.
const UNUSED: [&str; 3] = ["domain_transfer", "contact_transfer", "registrar_contact"];
const FOR_STATUS: [&str; 6] = [
    "domain",
    "domain_status",
    "domain_grace",
    "domain_nameserver",
    "domain_detail",
    "reserved_name",
];

/// Writes a look-up's SQL for the relations and columns that one database has.
pub struct StatementBuilder<'a> {
    pub catalog: &'a Catalog,
    pub dialect: &'static dyn SqlDialect,
    /// Whether names are stored in their normal form, so that a plain index finds them.
    pub normal_names: bool,
}

/// The objects of one kind that are wanted.
enum Keys {
    Asked,
    /// Those that a subquery lists in its column `k`.
    Listed(String),
}

/// `$1` and `$2`: two spellings of what is asked for.
pub fn parameters(query: &Query) -> [String; 2] {
    match query {
        Query::Domain(name) | Query::Host(name) => {
            [name.to_string(), name.unicode().unwrap_or_else(|| name.to_string())]
        }
        // Without colons and zeros, every spelling of an address is the same.
        Query::Address(ip) => [ip.to_string().replace([':', '0'], ""), ip.to_string()],
        Query::Contact(handle) => [handle.to_ascii_lowercase(), handle.to_lowercase()],
        Query::Registrar(text) | Query::RegistrarsBeginning(text) => {
            // SQL folds only ASCII for certain, so any other character matches anything here.
            let loose = |c: char| if c.is_ascii_alphanumeric() || c == ' ' { c } else { '_' };
            [
                fold(text).chars().map(loose).chain(['%']).collect(),
                text.trim_start_matches('0').to_owned(),
            ]
        }
    }
}

impl StatementBuilder<'_> {
    pub fn build(&self, query: &Query, projection: Projection) -> String {
        let mut kinds = Vec::new();
        let root = match query {
            Query::Domain(_) => {
                kinds.push(("reserved_name", Keys::Asked));
                if projection.hosts {
                    kinds.extend(self.referred(
                        "host",
                        &[("domain_nameserver", "host")],
                        &Keys::Asked,
                    ));
                }
                if projection.contacts {
                    let links = [("domain", "registrant"), ("domain_contact", "contact")];
                    kinds.extend(self.referred("contact", &links, &Keys::Asked));
                }
                Some(("domain", Keys::Asked))
            }
            Query::Host(_) => Some(("host", Keys::Asked)),
            Query::Address(_) => self.at_address(),
            Query::Contact(_) => self.search(
                "contact",
                "contact",
                &[("handle", &|handle| format!("lower({handle}) IN ($1, $2)"))],
            ),
            Query::Registrar(_) | Query::RegistrarsBeginning(_) => {
                let like = |text| self.dialect.lower_ascii(&format!("trim({text})")) + " LIKE $1";
                self.search(
                    "registrar",
                    "registrar",
                    &[("handle", &like), ("name", &like), ("iana_id", &|id| format!("{id} = $2"))],
                )
            }
        };
        if let Some((kind, keys)) =
            root.as_ref().filter(|(kind, _)| projection.record && *kind != "registrar")
        {
            let links = ["registrar", "created_by", "updated_by"].map(|column| (*kind, column));
            kinds.extend(self.referred("registrar", &links, keys));
        }
        kinds.extend(root);

        let (mut lists, mut selects) = (Vec::new(), Vec::new());
        for (kind, keys) in kinds {
            let keys = match keys {
                Keys::Asked => Keys::Asked,
                Keys::Listed(select) => {
                    lists.push(format!("{kind}_keys AS MATERIALIZED ({select})"));
                    Keys::Listed(format!("SELECT k FROM {kind}_keys"))
                }
            };
            let object_relations = model::relations_by_object()
                .into_iter()
                .filter(|object_relations| object_relations[0].name == kind)
                .flatten();
            selects.extend(
                object_relations
                    .filter(|relation| self.is_wanted(relation.name, projection))
                    .map(|relation| self.select(relation, &keys)),
            );
        }
        if selects.is_empty() {
            return "SELECT 0, '' WHERE 1 = 0".to_owned();
        }
        let with =
            if lists.is_empty() { String::new() } else { format!("WITH {} ", lists.join(", ")) };
        with + &selects.join(" UNION ALL ")
    }

    fn is_wanted(&self, relation: &str, projection: Projection) -> bool {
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

    /// A column as text, if the database has it.
    fn text(&self, relation: &str, column: &str) -> Option<(&'static Relation, String)> {
        let relation = model::relation(relation)?;
        self.catalog
            .type_of(relation, relation.columns.iter().find(|other| other.name == column)?)?;
        Some((relation, self.dialect.text(column)))
    }

    /// The objects of a `kind` to which the rows of `owners` refer.
    fn referred(
        &self,
        kind: &'static str,
        links: &[(&str, &str)],
        owners: &Keys,
    ) -> Option<(&'static str, Keys)> {
        let links = Vec::from_iter(
            links.iter().filter_map(|(relation, column)| self.text(relation, column)),
        );
        let mut selects = Vec::new();
        for links in links.chunk_by(|one, next| one.0.name == next.0.name) {
            let (relation, columns) =
                (links[0].0, Vec::from_iter(links.iter().map(|link| link.1.as_str())));
            let owned = self.owned(relation, owners);
            let select =
                |keys: &str| format!("SELECT {keys} AS k FROM {} WHERE {owned}", relation.name);
            match self.dialect.unnest(&columns) {
                Some(all) if columns.len() > 1 => selects.push(select(&all)),
                _ => selects.extend(columns.into_iter().map(select)),
            }
        }
        (!selects.is_empty()).then(|| (kind, Keys::Listed(selects.join(" UNION ALL "))))
    }

    /// Other addresses have the same digits, so those that are spelled as asked come first.
    fn at_address(&self) -> Option<(&'static str, Keys)> {
        let (host, address) = (self.dialect.text("host"), self.text("host_address", "address")?.1);
        // PostgreSQL spells an `inet` with its mask.
        let spellings = |text| format!("({text}, {text} || '/32', {text} || '/128')");
        let select = format!(
            "SELECT {host} AS k FROM host_address
             WHERE replace(replace(lower({address}), ':', ''), '0', '') IN {}
             ORDER BY lower({address}) NOT IN {}, 1 LIMIT {}",
            spellings("$1"),
            spellings("$2"),
            MOST + 1
        );
        Some(("host", Keys::Listed(select)))
    }

    /// The objects of a `kind` that have a row in `relation` which passes any of the tests.
    fn search(
        &self,
        kind: &'static str,
        relation: &str,
        tests: &[(&str, &dyn Fn(String) -> String)],
    ) -> Option<(&'static str, Keys)> {
        let (relation, _) = self.text(relation, tests[0].0)?;
        let tests = tests
            .iter()
            .filter_map(|(column, test)| Some(test(self.text(relation.name, column)?.1)));
        let (key, tests) =
            (self.dialect.text(relation.key().name), tests.collect::<Vec<_>>().join(" OR "));
        // There are few registrars, and the one that is meant may be any of those that match.
        let limit = if kind == "registrar" { 50 * MOST } else { MOST + 1 };
        Some((
            kind,
            Keys::Listed(format!(
                "SELECT {key} AS k FROM {} WHERE {tests} LIMIT {limit}",
                relation.name
            )),
        ))
    }

    /// The condition that a row belongs to one of the objects.
    fn owned(&self, relation: &Relation, keys: &Keys) -> String {
        let key = self.dialect.text(relation.key().name);
        let loose = relation.key().kind == Type::Name && !self.normal_names;
        let among = |key: String, select: &str| self.dialect.among(&key, select);
        match keys {
            Keys::Asked if loose => format!("lower({key}) IN ($1, $1 || '.', $2, $2 || '.')"),
            Keys::Asked => format!("{key} = $1"),
            Keys::Listed(select) if loose => among(
                format!("lower({key})"),
                &format!(
                    "SELECT rtrim(lower(k), '.') || dot FROM ({select}) listed, (SELECT '' AS dot UNION ALL SELECT '.') dots"
                ),
            ),
            Keys::Listed(select) => among(key, select),
        }
    }

    fn select(&self, relation: &Relation, keys: &Keys) -> String {
        let number =
            model::relations().iter().take_while(|other| other.name != relation.name).count();
        let array = self.dialect.json_row(self.catalog, relation);
        format!(
            "SELECT {number}, {array} FROM {} WHERE {}",
            relation.name,
            self.owned(relation, keys)
        )
    }
}
