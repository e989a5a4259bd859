//! From the temporary tables of a load into the registry's own.
//!
//! A document speaks for one TLD. Hosts, contacts, registrars and IDN tables are shared, so one
//! that the document deletes or omits stays for as long as another TLD uses it.

use std::collections::BTreeSet;

use anyhow::{Result, bail};

use super::{Connection, indexes};
use crate::model::{self, Extent, Heading, NameState, Origin, Reference, Relation, Syntax};
use crate::support::findings::Findings;

/// Each shared kind with its key. Contacts come twice, as a registrar that goes frees its own.
const SHARED: [(&str, &str); 5] = [
    ("host", "name"),
    ("contact", "handle"),
    ("registrar", "handle"),
    ("contact", "handle"),
    ("idn_table", "id"),
];

pub struct Merge<'a> {
    pub connection: &'a mut Connection,
    pub heading: &'a Heading,
    pub findings: &'a Findings,
    /// The temporary tables that have rows.
    pub staged: &'a BTreeSet<String>,
    /// Whether the objects come with all of their relations, whatever the syntax carries.
    pub everything: bool,
}

impl Merge<'_> {
    pub fn run(mut self) -> Result<()> {
        let richer = format!(
            "SELECT 1 FROM domain WHERE registrant IS NOT NULL AND {}
             UNION ALL SELECT 1 FROM domain_nameserver JOIN host ON name = host WHERE {}",
            self.inside("name"),
            self.inside("domain")
        );
        if self.heading.extent == Extent::Thin && self.connection.any(&richer, &[])? {
            bail!(
                "it is a thin deposit, and would wipe the contacts and hosts that are here. Load it into a database of its own"
            );
        }
        self.index_and_refuse_doubles()?;
        for names in ["domain", "reserved_name"] {
            self.protect_other_tlds(names)?;
        }
        let outside =
            format!("NOT {} AND {}", self.inside("d.name"), unstaged("domain", "name", "d"));
        let shared =
            self.connection.any(&format!("SELECT 1 FROM domain d WHERE {outside}"), &[])?;
        self.list_what_goes(shared)?;
        self.remove_names()?;
        self.follow_renamed_hosts()?;
        let is_first = self.connection.is_postgres() && is_empty(self.connection)?;
        let rebuild = is_first.then(|| indexes::put_off(self.connection)).transpose()?;
        // Domains come last, since whois-data gives their name servers by the hosts' ROIDs.
        let [domains, others @ ..] = model::families();
        others.into_iter().try_for_each(|family| self.replace(family))?;
        if self.heading.syntax == Syntax::WhoisData {
            self.resolve_whois_data()?;
        }
        self.replace(domains)?;
        rebuild.map_or(Ok(()), |script| self.connection.script(&script))?;
        for (kind, key) in SHARED {
            self.remove_shared(kind, key, shared)?;
        }
        self.report_references_to_nothing()
    }

    /// The condition that a name lies in the document's TLD, which is safe to quote.
    fn inside(&self, name: &str) -> String {
        let tld = &self.heading.tld;
        format!("substr({name}, length({name}) - {}) = '.{tld}'", tld.len())
    }

    fn has_staged(&self, relation: &str) -> bool {
        self.staged.contains(&format!("stage_{relation}"))
    }

    fn index_and_refuse_doubles(&mut self) -> Result<()> {
        let postgres = self.connection.is_postgres();
        if postgres {
            let tables = Vec::from_iter(self.staged.iter().map(String::as_str));
            self.connection.script(&format!(
                "SET LOCAL jit = off; ANALYZE {}",
                [&["stage_deleted"], &tables[..]].concat().join(", ")
            ))?;
        }
        let keys = model::families().map(|family| (family[0].name, family[0].key().name));
        for (table, key) in keys.into_iter().chain([("domain", "roid"), ("host", "roid")]) {
            // PostgreSQL does better by hashing.
            if !postgres {
                self.connection.script(&format!(
                    "CREATE INDEX stage_{table}_{key} ON stage_{table} ({key})"
                ))?;
            }
            let doubles = format!(
                "SELECT {key} FROM stage_{table} WHERE {key} IS NOT NULL
                 GROUP BY {key} HAVING count(*) > 1 ORDER BY {key} LIMIT 1"
            );
            if let Some(double) = self.connection.query(&doubles, &[], |mut r| r.string())?.pop() {
                bail!("it has more than one {table} with the {key} {double}");
            }
        }
        Ok(())
    }

    /// A name outside the document's TLD may be added, but never replaces or displaces one.
    fn protect_other_tlds(&mut self, table: &str) -> Result<()> {
        let (findings, tld) = (self.findings, &self.heading.tld);
        let (outside, theirs) = (self.inside("s.name"), self.inside("t.name"));
        let sql = format!(
            "SELECT s.name, t.name FROM stage_{table} s LEFT JOIN {table} t ON t.name = s.name
             WHERE NOT {outside} ORDER BY s.name"
        );
        let mut clash = false;
        self.connection.each_row(&sql, &[], |mut row| {
            let (name, present) = (row.string(), !row.string().is_empty());
            clash |= present;
            let outcome = if present { "the one already here was kept" } else { "was added" };
            findings.note("TLD", table, &name, format!("is not in .{tld}, and {outcome}"));
            Ok(())
        })?;
        let family = model::families().into_iter().filter(|family| family[0].name == table);
        for relation in family.flatten().filter(|_| clash) {
            self.connection.script(&format!(
                "DELETE FROM stage_{} WHERE {} IN (SELECT name FROM {table} t WHERE NOT {theirs})",
                relation.name,
                relation.key().name
            ))?;
        }
        let stolen = format!(
            "SELECT s.roid, t.name FROM stage_domain s JOIN domain t ON t.roid = s.roid
             WHERE t.name <> s.name AND NOT {theirs} LIMIT 1"
        );
        match self.connection.query(&stolen, &[], |mut row| (row.string(), row.string()))?.pop() {
            Some((roid, name)) => bail!("its ROID {roid} belongs to {name}, in another TLD"),
            None => Ok(()),
        }
    }

    /// Completes `stage_deleted`: ROIDs become names, and a full document deletes what it omits.
    fn list_what_goes(&mut self, shared: bool) -> Result<()> {
        let mut script = String::new();
        let mut list = |kind: &str, select: String| {
            script += &format!("INSERT INTO stage_deleted SELECT DISTINCT '{kind}', {select};");
        };
        for kind in ["domain", "host"] {
            let roids = deleted(&format!("{kind} roid"));
            list(kind, format!("name FROM {kind} WHERE roid IN {roids}"));
        }
        if self.heading.is_full() {
            let mut omitted = vec![("domain", "name"), ("host", "name")];
            omitted
                .extend((self.heading.syntax == Syntax::Rde).then_some(("reserved_name", "name")));
            for (kind, key) in omitted {
                let (inside, absent) = (self.inside("t.name"), unstaged(kind, key, "t"));
                list(kind, format!("name FROM {kind} t WHERE {inside} AND {absent}"));
            }
            if shared {
                // Of the shared objects, only those that this TLD has used are its to delete.
                for Reference { relation, column, target, .. } in
                    model::references().filter(|it| it.owner.name == "domain")
                {
                    let inside = self.inside(relation.key().name);
                    list(target.name, format!("{column} FROM {} WHERE {inside}", relation.name));
                }
            } else {
                for (kind, key) in SHARED {
                    list(kind, format!("{key} FROM {kind} t WHERE {}", unstaged(kind, key, "t")));
                }
            }
        }
        self.connection.script(&script)
    }

    fn remove_names(&mut self) -> Result<()> {
        let inside = self.inside("name");
        let states = NameState::IN_DEPOSITS.map(NameState::word).join("', '");
        // A name that was registered again is a new domain, and inherits nothing of the old.
        self.connection.script(&format!(
            "DELETE FROM domain WHERE {inside} AND name IN {} AND {};
             DELETE FROM domain WHERE name IN (
                 SELECT t.name FROM stage_domain s JOIN domain t ON t.name = s.name
                 WHERE t.roid <> s.roid);
             DELETE FROM domain WHERE name IN (
                 SELECT t.name FROM stage_domain s JOIN domain t ON t.roid = s.roid
                 WHERE t.name <> s.name);
             DELETE FROM reserved_name WHERE {inside} AND state IN ('{states}') AND name IN {};",
            deleted("domain"),
            unstaged("domain", "name", "domain"),
            deleted("reserved_name"),
        ))
    }

    /// A host keeps its ROID when it is renamed, and its domains need not be sent again.
    fn follow_renamed_hosts(&mut self) -> Result<()> {
        self.connection.script(
            "CREATE TEMPORARY TABLE stage_renamed AS SELECT t.name AS old_name, s.name AS new_name
             FROM stage_host s JOIN host t ON t.roid = s.roid WHERE t.name <> s.name",
        )?;
        // A deposit refers by name, so where another host has taken the name, domains keep it.
        let freed = match self.heading.syntax {
            Syntax::Rde => "old_name NOT IN (SELECT name FROM stage_host)",
            Syntax::WhoisData => "true",
        };
        if self.connection.any("SELECT 1 FROM stage_renamed", &[])? {
            self.connection.script(&format!(
                "UPDATE domain_nameserver SET host = new_name FROM stage_renamed
                 WHERE host = old_name AND is_attribute IS NOT TRUE AND {freed};
                 DELETE FROM host WHERE name IN (SELECT old_name FROM stage_renamed)"
            ))?;
        }
        Ok(())
    }

    /// Puts each staged object in the place of the one with its key. A row that is already right is
    /// left alone, so that a weekly full set costs little more than its changes.
    fn replace(&mut self, family: &[Relation]) -> Result<()> {
        let (own, key) = (family[0].name, family[0].key().name);
        if !self.has_staged(own) {
            return Ok(());
        }
        let was_empty = !self.connection.any(&format!("SELECT 1 FROM {own}"), &[])?;
        let copy = |relation: &Relation| {
            let (name, columns) = (relation.name, relation.column_list());
            let new = if was_empty { "true".to_owned() } else { lacks(name, relation) };
            format!(
                "INSERT INTO {name} ({columns}) SELECT {columns} FROM stage_{name} AS t WHERE {new}"
            )
        };
        let mut script = copy(&family[0]);
        if !was_empty {
            let columns = family[0].columns.iter().map(|c| format!("{0} = excluded.{0}", c.name));
            let assignments = columns.collect::<Vec<_>>().join(", ");
            script += &format!(" ON CONFLICT ({key}) DO UPDATE SET {assignments}");
        }
        let syntax = self.heading.syntax;
        for list in family[1..].iter().filter(|list| self.everything || carries(syntax, list)) {
            let (name, stage) = (list.name, format!("stage_{}", list.name));
            if !was_empty {
                // PostgreSQL joins by hashing. SQLite would scan the stage for each row.
                script += &match self.connection.is_postgres() {
                    true => format!("; ANALYZE {stage}"),
                    false => format!("; CREATE INDEX {stage}_owner ON {stage} ({own})"),
                };
                let gone = lacks(&stage, list);
                script += &format!(
                    "; DELETE FROM {name} AS t WHERE {own} IN (SELECT {key} FROM stage_{own}) AND {gone}"
                );
            }
            script += &format!("; {}", copy(list));
        }
        self.connection.script(&script)
    }

    /// whois-data gives name servers by ROID, and a registrar's name and address as a contact.
    fn resolve_whois_data(&mut self) -> Result<()> {
        let findings = self.findings;
        let lost = "SELECT domain, roid FROM stage_nameserver_by_roid s
                    WHERE NOT EXISTS (SELECT 1 FROM host WHERE host.roid = s.roid) ORDER BY 1, 2";
        self.connection.each_row(lost, &[], |mut row| {
            let (domain, roid) = (row.string(), row.string());
            let what = format!("its name server {roid} is unknown, and was left out");
            findings.note("reference", "domain", &domain, what);
            Ok(())
        })?;
        let main = "registrar_contact m JOIN contact c ON c.handle = m.contact AND m.role = 'main'
                    JOIN contact_postal p ON p.contact = c.handle AND p.form = 'int'";
        self.connection.script(&format!(
            "INSERT INTO stage_domain_nameserver (domain, position, host)
             SELECT s.domain, s.position, host.name FROM stage_nameserver_by_roid s
             JOIN host ON host.roid = s.roid JOIN stage_domain d ON d.name = s.domain;
             UPDATE registrar SET name = coalesce(p.name, p.organization), email = c.email,
                 phone = c.phone, phone_extension = c.phone_extension, fax = c.fax,
                 fax_extension = c.fax_extension
             FROM {main} WHERE m.registrar = registrar.handle;
             DELETE FROM registrar_postal WHERE registrar IN (SELECT m.registrar FROM {main});
             INSERT INTO registrar_postal (registrar, form, street1, postal_code, country)
             SELECT m.registrar, p.form, p.street1, p.postal_code, p.country FROM {main}"
        ))
    }

    fn remove_shared(&mut self, kind: &str, key: &str, shared: bool) -> Result<()> {
        if !self
            .connection
            .any(&format!("SELECT 1 FROM stage_deleted WHERE target = '{kind}'"), &[])?
        {
            return Ok(());
        }
        let mut going = format!("SELECT key FROM stage_deleted WHERE target = '{kind}'");
        going += &format!(" EXCEPT SELECT {key} FROM stage_{kind}");
        for Reference { relation, column, owner, .. } in
            model::references().filter(|it| it.target.name == kind)
        {
            let users = format!(" EXCEPT SELECT {column} FROM {}", relation.name);
            if shared && owner.name == "domain" {
                going += &format!("{users} WHERE NOT {}", self.inside(relation.key().name));
            } else if shared || relation.name == "registrar_contact" {
                going += &users;
            }
        }
        self.connection.script(&format!("DELETE FROM {kind} WHERE {key} IN ({going})"))
    }

    fn report_references_to_nothing(&mut self) -> Result<()> {
        // A thin deposit names its name servers, and never has them.
        let is_due =
            |it: &Reference| self.heading.extent != Extent::Thin || it.target.name != "host";
        for Reference { relation, column, target, .. } in
            Vec::from_iter(model::references().filter(is_due))
        {
            let (relation, owner) = (relation.name, relation.key().name);
            let (kind, key) = (target.name, target.key().name);
            let objects = if kind == "host" { "AND is_attribute IS NOT TRUE" } else { "" };
            let sql = format!(
                "SELECT s.{column}, min(s.{owner}), count(DISTINCT s.{owner}) FROM stage_{relation} s
                 WHERE s.{column} IS NOT NULL {objects}
                     AND NOT EXISTS (SELECT 1 FROM {kind} t WHERE t.{key} = s.{column})
                 GROUP BY s.{column} ORDER BY s.{column}"
            );
            let findings = self.findings;
            self.connection.each_row(&sql, &[], |mut row| {
                let (missing, first) = (row.string(), row.string());
                let who = match row.integer() {
                    1 => format!("{first} refers"),
                    count => format!("{first} and {} more refer", count - 1),
                };
                let what = format!("is missing, though {who} to it. The reference was kept");
                findings.note("reference", kind, &missing, what);
                Ok(())
            })?;
        }
        Ok(())
    }
}

/// Whether a document of this syntax says what an object has in a relation.
fn carries(syntax: Syntax, relation: &Relation) -> bool {
    let in_whois_data = ["domain_detail", "contact_detail", "registrar_contact"];
    relation.origin == Origin::Deposit
        || syntax == Syntax::WhoisData && in_whois_data.contains(&relation.name)
}

/// Whether the registry has no object.
pub fn is_empty(connection: &mut Connection) -> Result<bool> {
    let all = model::families().map(|family| format!("SELECT 1 FROM {}", family[0].name));
    Ok(!connection.any(&all.join(" UNION ALL "), &[])?)
}

/// The condition that `table` has no row that is the same as the row `t` of `relation`.
fn lacks(table: &str, relation: &Relation) -> String {
    let same = relation.columns.iter().map(|column| {
        let test = if column.required { "=" } else { "IS NOT DISTINCT FROM" };
        format!("o.{0} {test} t.{0}", column.name)
    });
    format!("NOT EXISTS (SELECT 1 FROM {table} o WHERE {})", Vec::from_iter(same).join(" AND "))
}

fn deleted(target: &str) -> String {
    format!("(SELECT key FROM stage_deleted WHERE target = '{target}')")
}

fn unstaged(kind: &str, key: &str, alias: &str) -> String {
    format!("NOT EXISTS (SELECT 1 FROM stage_{kind} s WHERE s.{key} = {alias}.{key})")
}
