//! The SQL of a search. Each row is a name, and the value by which it was found.

use std::net::IpAddr;

use anyhow::Result;

use super::lookup::{ColumnRef, column};
use super::search::{NamePattern, Search};
use super::statement::SqlDialect;
use crate::model::cell::Cell;
use crate::store::catalog::Catalog;
use crate::store::connection::{Connection, query};

/// The most rows that one statement gives.
pub const BATCH: usize = 500;

/// One batch of a search in one database.
pub struct Listing<'a> {
    pub catalog: &'a Catalog,
    pub search: &'a Search,
    /// The last name of the batch before, as the database gave it.
    pub after: &'a str,
    pub normal_names: bool,
}

/// The conditions of a search, in forms that an engine's indexes serve.
pub trait SearchDialect {
    fn text(&self, column: ColumnRef) -> String;
    /// A name, in the form by which the rows are sorted.
    fn sort_key(&self, column: ColumnRef) -> String;
    /// That its sort key comes after [`Listing::after`].
    fn follows(&self, column: ColumnRef) -> String;
    fn matches(&self, column: ColumnRef, pattern: &NamePattern) -> String;
    fn has_address(&self, column: ColumnRef, ip: IpAddr) -> String;
    fn same_name(&self, sought: ColumnRef, known: ColumnRef) -> String;
}

impl Listing<'_> {
    /// None where the database has nothing that could answer.
    pub fn statement(&self, sql: &dyn SearchDialect) -> Option<String> {
        let column = |relation, name| column(self.catalog, relation, name);
        let select = |name: ColumnRef, value: String, from: &str, condition: String| {
            let key = sql.sort_key(name);
            let follows = sql.follows(name);
            format!("SELECT {key}, {value} FROM {from} WHERE {condition} AND {follows}")
        };
        let by_name = |relation, name, searched, pattern| {
            let searched = column(relation, searched)?;
            Some(select(
                column(relation, name)?,
                sql.text(searched),
                relation,
                sql.matches(searched, pattern),
            ))
        };
        let by_address = |name: Option<ColumnRef>, holder, from: &str, ip: &IpAddr| {
            let address = column(holder, "address")?;
            Some(select(name?, sql.text(address), from, sql.has_address(address, *ip)))
        };
        let selects = match self.search {
            Search::Domains(pattern) => [by_name("domain", "name", "name", pattern), None],
            Search::Hosts(pattern) => [by_name("host", "name", "name", pattern), None],
            Search::DomainsByNameServer(pattern) => {
                [by_name("domain_nameserver", "domain", "host", pattern), None]
            }
            Search::HostsByAddress(ip) => [
                by_address(column("host_address", "host"), "host_address", "host_address", ip),
                None,
            ],
            Search::DomainsByAddress(ip) => {
                let hosts = column("domain_nameserver", "host").zip(column("host_address", "host"));
                let of_objects = hosts.and_then(|(sought, known)| {
                    let from = format!(
                        "host_address JOIN domain_nameserver ON {}",
                        sql.same_name(sought, known)
                    );
                    by_address(column("domain_nameserver", "domain"), "host_address", &from, ip)
                });
                [
                    of_objects,
                    by_address(column("domain_glue", "domain"), "domain_glue", "domain_glue", ip),
                ]
            }
            Search::Variants(name) => ["domain", "reserved_name"].map(|relation| {
                let original = column(relation, "original_name")?;
                let state =
                    column(relation, "state").map_or("''".to_owned(), |state| sql.text(state));
                let condition = sql.matches(original, &NamePattern::Exact(name.clone()));
                Some(select(column(relation, "name")?, state, relation, condition))
            }),
        };
        let selects = selects.into_iter().flatten().collect::<Vec<_>>().join(" UNION ALL ");
        (!selects.is_empty()).then(|| format!("{selects} ORDER BY 1 LIMIT {BATCH}"))
    }

    /// Runs it on an engine whose statements take parameters.
    pub async fn run(
        &self,
        connection: &mut dyn Connection,
        dialect: &dyn SqlDialect,
    ) -> Result<Vec<[String; 2]>> {
        let Some(sql) =
            self.statement(&WithParameters { dialect, normal_names: self.normal_names })
        else {
            return Ok(Vec::new());
        };
        let [first, second, third] = self.parameters();
        let parameters = [self.after, &first, &second, &third].map(Cell::from);
        query(connection, &sql, &parameters, |mut row| [row.string(), row.string()]).await
    }

    /// From `$2` on.
    fn parameters(&self) -> [String; 3] {
        use Search::{
            Domains, DomainsByAddress, DomainsByNameServer, Hosts, HostsByAddress, Variants,
        };
        match self.search {
            Domains(NamePattern::Exact(name))
            | DomainsByNameServer(NamePattern::Exact(name))
            | Hosts(NamePattern::Exact(name))
            | Variants(name) => [
                name.to_string(),
                name.unicode().unwrap_or_else(|| name.to_string()),
                String::new(),
            ],
            Domains(NamePattern::Partial { start, end })
            | DomainsByNameServer(NamePattern::Partial { start, end })
            | Hosts(NamePattern::Partial { start, end }) => {
                // Every character of a name comes before the tilde.
                [start.clone(), format!("{start}~"), format!("%{end}%")]
            }
            DomainsByAddress(ip) | HostsByAddress(ip) => {
                [ip.to_string().replace([':', '0'], ""), String::new(), String::new()]
            }
        }
    }
}

struct WithParameters<'a> {
    dialect: &'a dyn SqlDialect,
    normal_names: bool,
}

impl SearchDialect for WithParameters<'_> {
    fn text(&self, (relation, column): ColumnRef) -> String {
        self.dialect.text(&format!("{}.{column}", relation.name))
    }

    fn sort_key(&self, column: ColumnRef) -> String {
        if self.normal_names {
            self.dialect.in_byte_order(&self.text(column))
        } else {
            self.dialect.lower_ascii(&self.text(column))
        }
    }

    fn follows(&self, column: ColumnRef) -> String {
        format!("{} > $1", self.sort_key(column))
    }

    fn matches(&self, column: ColumnRef, pattern: &NamePattern) -> String {
        let text = self.text(column);
        let key = self.sort_key(column);
        match pattern {
            NamePattern::Exact(_) if self.normal_names => format!("{text} = $2"),
            NamePattern::Exact(_) => format!("lower({text}) IN ($2, $2 || '.', $3, $3 || '.')"),
            NamePattern::Partial { .. } => format!("{key} >= $2 AND {key} < $3 AND {key} LIKE $4"),
        }
    }

    fn has_address(&self, column: ColumnRef, _: IpAddr) -> String {
        format!(
            "replace(replace(lower({}), ':', ''), '0', '') IN ($2, $2 || '/32', $2 || '/128')",
            self.text(column)
        )
    }

    fn same_name(&self, sought: ColumnRef, known: ColumnRef) -> String {
        let sought = self.text(sought);
        let known = self.text(known);
        let bare = format!("rtrim(lower({known}), '.')");
        if self.normal_names {
            format!("{sought} = {known}")
        } else {
            format!("lower({sought}) IN ({bare}, {bare} || '.')")
        }
    }
}
