//! From the temporary tables of a load into the registry's own.
//!
//! A document speaks for one TLD, whose [`Scope`] says which names are its own. Hosts, contacts,
//! registrars and IDN tables are shared, so one that the document deletes or omits stays for as long
//! as another TLD has it.

mod checks;
mod clashes;
mod guard;
mod listing;
mod other_keys;
mod other_tlds;
mod remove;
mod scope;

use std::collections::BTreeSet;

use anyhow::Result;

pub use self::guard::TotalsMismatch;
use self::scope::Scope;
use super::overrides::Overrides;
use super::position::Position;
use crate::model::{self, Coverage, ObjectKind, POLICY_TOTAL, Relation, SetHeader, Totals};
use crate::store::connection::BlockingConnection;
use crate::store::engine::LoadConnection;
use crate::support::findings::Findings;

/// Each shared kind with its key. Contacts come twice, as a registrar that goes frees its own.
const SHARED: [(ObjectKind, &str); 5] = [
    (ObjectKind::Host, "name"),
    (ObjectKind::Contact, "handle"),
    (ObjectKind::Registrar, "handle"),
    (ObjectKind::Contact, "handle"),
    (ObjectKind::IdnTable, "id"),
];

/// Whose objects the registry holds.
#[derive(Clone, Copy, PartialEq)]
enum Tenancy {
    /// Only those of the document's TLD.
    Sole,
    /// Those of other TLDs too.
    Shared,
}

/// Applies one staged document to the registry, within the load's transaction.
pub struct Merge<'a> {
    pub connection: &'a mut dyn LoadConnection,
    pub header: &'a SetHeader,
    pub totals: &'a Totals,
    /// What was loaded last for the TLD.
    pub last: Option<&'a Position>,
    pub overrides: Overrides,
    pub findings: &'a Findings,
    /// The temporary tables that have rows.
    pub staged: &'a BTreeSet<String>,
    pub coverage: &'a Coverage,
}

impl Merge<'_> {
    /// After an error the registry may be half changed, so the transaction must be undone.
    pub fn run(mut self) -> Result<()> {
        let scope = &Scope::read(self.connection, &self.header.tld)?;
        self.refuse_erasure(scope)?;
        self.index_and_refuse_doubles()?;
        self.resolve_registrars_by_iana_id()?;
        let is_listed = self.begin_listing(scope)?;
        if is_listed {
            self.list_names_of_inner_tlds(scope)?;
        }
        let of_inner_tlds = self.protect_other_tlds(scope)?;
        let shared = !scope.others.is_empty() || self.has_domains_outside(scope)?;
        let tenancy = if shared { Tenancy::Shared } else { Tenancy::Sole };
        if shared {
            self.refuse_clashes(scope)?;
        }
        self.list_deletions(scope, tenancy)?;
        if is_listed {
            self.list_shared_objects(scope)?;
        }
        self.refuse_shortfall(scope, &of_inner_tlds)?;
        self.warn_of_names_taken_over(scope)?;
        if is_listed {
            self.keep_newer_objects(scope)?;
        }
        if shared {
            self.keep_hosts_of_other_tlds(scope)?;
        }
        self.report_displaced_domains()?;
        self.remove_names(scope)?;
        self.follow_renamed_hosts(scope)?;
        let rebuild =
            if is_empty(self.connection)? { self.connection.defer_indexes()? } else { None };
        // Domains come last, since they may give their name servers by the hosts' ROIDs.
        let [domains, others @ ..] = model::relations_by_object();
        for object_relations in others {
            self.replace(object_relations)?;
        }
        if self.has_staged("nameserver_by_roid") {
            self.resolve_hosts_by_roid()?;
        }
        if self.coverage.has_registrars_as_contacts {
            self.fill_registrars_from_contacts()?;
        }
        self.replace(domains)?;
        if let Some(script) = rebuild {
            self.connection.script(&script)?;
        }
        self.note_offered_idn_tables(scope)?;
        if shared && !self.header.is_full() {
            self.remove_vanished_hosts(scope)?;
        }
        for (kind, key) in SHARED {
            self.remove_shared(scope, kind, key, tenancy)?;
        }
        self.require_totals(scope, tenancy)?;
        self.report_references_to_nothing()
    }

    fn has_domains_outside(&mut self, scope: &Scope) -> Result<bool> {
        let outside =
            format!("NOT {} AND {}", scope.inside("d.name"), unstaged("domain", "name", "d"));
        self.connection.any(&format!("SELECT 1 FROM domain d WHERE {outside}"), &[])
    }

    /// A TLD offers the IDN tables that its deposits have.
    fn note_offered_idn_tables(&mut self, scope: &Scope) -> Result<()> {
        let tld = &self.header.tld;
        let is_ours = scope.has_zone("zone");
        self.connection.script(&format!(
            "DELETE FROM idn_table_zone WHERE {is_ours}
                 AND idn_table IN (SELECT key FROM stage_deleted WHERE target = 'idn_table'
                                   EXCEPT SELECT id FROM stage_idn_table);
             INSERT INTO idn_table_zone SELECT id, '{tld}' FROM stage_idn_table WHERE true
             ON CONFLICT DO NOTHING"
        ))
    }

    fn has_staged(&self, relation: &str) -> bool {
        self.staged.contains(&format!("stage_{relation}"))
    }

    /// Takes the objects whose keys `select` gives out of the document, with all their rows.
    fn unstage(&mut self, kind: ObjectKind, select: &str) -> Result<()> {
        let mut script = self.connection.temporary_table("stage_unstaged", select);
        let objects = model::relations_by_object().into_iter();
        let relations = objects.filter(|relations| kind_of(&relations[0]) == Some(kind)).flatten();
        for relation in relations {
            script += &format!(
                "DELETE FROM stage_{} WHERE {} IN (SELECT * FROM stage_unstaged);",
                relation.name,
                relation.key().name
            );
        }
        self.connection.script(&(script + "DROP TABLE stage_unstaged"))
    }

    /// A host keeps its ROID when it is renamed, and a sender need not send its domains again.
    fn follow_renamed_hosts(&mut self, scope: &Scope) -> Result<()> {
        let renamed = "SELECT t.name AS old_name, s.name AS new_name
                       FROM stage_host s JOIN host t ON t.roid = s.roid WHERE t.name <> s.name";
        self.connection.script(&self.connection.temporary_table("stage_renamed", renamed))?;
        // A deposit refers by name. Domains follow only where its sender relies on that: the TLD
        // uses the old name, and the deposit neither deletes that nor gives it to another host.
        let follows = if self.coverage.follows_renamed_hosts {
            "true".to_owned()
        } else {
            format!(
                "old_name IN (SELECT old_name FROM stage_renamed WHERE EXISTS (
                                  SELECT 1 FROM domain_nameserver n WHERE n.host = old_name AND {})
                              EXCEPT SELECT name FROM stage_host
                              EXCEPT SELECT key FROM stage_deleted WHERE target = 'host')",
                scope.inside("n.domain")
            )
        };
        if self.connection.any("SELECT 1 FROM stage_renamed", &[])? {
            self.connection.script(&format!(
                "UPDATE domain_nameserver SET host = new_name FROM stage_renamed
                 WHERE host = old_name AND is_attribute IS NOT TRUE AND {follows};
                 DELETE FROM host WHERE name IN (SELECT old_name FROM stage_renamed)"
            ))?;
        }
        Ok(())
    }

    /// Whether the document says all that its objects have in a relation. A differential deposit may
    /// repeat a TLD's EPP parameters without its policies, or the other way round.
    fn replaces(&self, list: &Relation) -> bool {
        let is_omitted = !self.header.is_full() && !self.has_staged(list.name);
        let stays = match list.name {
            "epp_parameter" => is_omitted,
            "escrow_policy" => {
                is_omitted && self.totals.get(POLICY_TOTAL).is_some_and(|it| *it > 0)
            }
            _ => false,
        };
        (self.coverage.replaces)(list) && !stays
    }

    /// Puts each staged object in the place of the one with its key. A row that is already right is
    /// left alone, so that a weekly full set writes little more than its changes.
    fn replace(&mut self, object_relations: &[Relation]) -> Result<()> {
        let own = object_relations[0].name;
        let key = object_relations[0].key().name;
        if !self.has_staged(own) {
            return Ok(());
        }
        let was_empty = !self.connection.any(&format!("SELECT 1 FROM {own}"), &[])?;
        let copy = |relation: &Relation| {
            let name = relation.name;
            let columns = relation.column_list();
            let new = if was_empty { "true".to_owned() } else { lacks(name, relation) };
            format!(
                "INSERT INTO {name} ({columns}) SELECT {columns} FROM stage_{name} AS t WHERE {new}"
            )
        };
        let mut script = copy(&object_relations[0]);
        if !was_empty {
            let columns =
                object_relations[0].columns.iter().map(|c| format!("{0} = excluded.{0}", c.name));
            let assignments = columns.collect::<Vec<_>>().join(", ");
            script += &format!(" ON CONFLICT ({key}) DO UPDATE SET {assignments}");
        }
        let lists: Vec<_> =
            object_relations[1..].iter().filter(|list| self.replaces(list)).collect();
        for list in lists {
            let name = list.name;
            let stage = format!("stage_{}", list.name);
            if !was_empty {
                self.connection.prepare_join(&stage, own)?;
                let gone = lacks(&stage, list);
                script += &format!(
                    "; DELETE FROM {name} AS t WHERE {own} IN (SELECT {key} FROM stage_{own}) AND {gone}"
                );
            }
            script += &format!("; {}", copy(list));
        }
        self.connection.script(&script)
    }

    fn fill_registrars_from_contacts(&mut self) -> Result<()> {
        let main = "registrar_contact m JOIN contact c ON c.handle = m.contact AND m.role = 'main'
                    JOIN contact_postal p ON p.contact = c.handle AND p.form = 'int'";
        self.connection.script(&format!(
            "UPDATE registrar SET name = coalesce(p.name, p.organization), email = c.email,
                 phone = c.phone, phone_extension = c.phone_extension, fax = c.fax,
                 fax_extension = c.fax_extension
             FROM {main} WHERE m.registrar = registrar.handle;
             DELETE FROM registrar_postal WHERE registrar IN (SELECT m.registrar FROM {main});
             INSERT INTO registrar_postal (registrar, form, street1, postal_code, country)
             SELECT m.registrar, p.form, p.street1, p.postal_code, p.country FROM {main}"
        ))
    }
}

/// The kind of object whose own relation this is. A zone has none.
fn kind_of(own: &Relation) -> Option<ObjectKind> {
    ObjectKind::of(own.name)
}

/// Whether the registry has no object.
pub fn is_empty(connection: &mut dyn LoadConnection) -> Result<bool> {
    let all = model::relations_by_object()
        .map(|object_relations| format!("SELECT 1 FROM {}", object_relations[0].name));
    Ok(!connection.any(&all.join(" UNION ALL "), &[])?)
}

/// The condition that `table` has no row that is the same as the row `t` of `relation`.
fn lacks(table: &str, relation: &Relation) -> String {
    let same = relation.columns.iter().map(|column| {
        let test = if column.required { "=" } else { "IS NOT DISTINCT FROM" };
        format!("o.{0} {test} t.{0}", column.name)
    });
    format!("NOT EXISTS (SELECT 1 FROM {table} o WHERE {})", same.collect::<Vec<_>>().join(" AND "))
}

fn unstaged(table: &str, key: &str, alias: &str) -> String {
    format!("NOT EXISTS (SELECT 1 FROM stage_{table} s WHERE s.{key} = {alias}.{key})")
}
