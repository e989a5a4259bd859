//! Removing what a document deletes, or as a full one omits.

use anyhow::Result;

use super::scope::Scope;
use super::{Merge, SHARED, Tenancy, kind_of, unstaged};
use crate::model::{self, NameState, ObjectKind, Reference};
use crate::store::connection::BlockingConnection;

impl Merge<'_> {
    /// Completes `stage_deleted`: ROIDs become names, and a full document deletes what it omits.
    pub(super) fn list_deletions(&mut self, scope: &Scope, tenancy: Tenancy) -> Result<()> {
        let mut script = String::new();
        let mut list = |kind: &str, select: String| {
            script += &format!("INSERT INTO stage_deleted SELECT DISTINCT '{kind}', {select};");
        };
        for kind in ["domain", "host"] {
            let roids = deleted(&format!("{kind} roid"));
            list(kind, format!("name FROM {kind} WHERE roid IN {roids}"));
        }
        if self.header.is_full() {
            let mut omitted = vec![ObjectKind::Domain, ObjectKind::Host];
            if self.coverage.has_reserved_names {
                omitted.push(ObjectKind::ReservedName);
            }
            let inside = scope.inside("t.name");
            for table in omitted.into_iter().map(ObjectKind::noun) {
                let absent = unstaged(table, "name", "t");
                list(table, format!("name FROM {table} t WHERE {inside} AND {absent}"));
            }
            if tenancy == Tenancy::Shared {
                // Of the shared objects, only those that this TLD has used are its to delete.
                for Reference { relation, column, target, .. } in model::references()
                    .filter(|reference| kind_of(reference.owner) == Some(ObjectKind::Domain))
                {
                    let inside = scope.inside(relation.key().name);
                    list(target.name, format!("{column} FROM {} WHERE {inside}", relation.name));
                }
                let is_ours = scope.has_zone("zone");
                list("idn_table", format!("idn_table FROM idn_table_zone WHERE {is_ours}"));
            } else {
                for (kind, key) in SHARED {
                    let table = kind.noun();
                    list(
                        table,
                        format!("{key} FROM {table} t WHERE {}", unstaged(table, key, "t")),
                    );
                }
            }
        }
        self.connection.script(&script)
    }

    pub(super) fn remove_names(&mut self, scope: &Scope) -> Result<()> {
        let inside = scope.inside("name");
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

    pub(super) fn remove_shared(
        &mut self,
        scope: &Scope,
        kind: ObjectKind,
        key: &str,
        tenancy: Tenancy,
    ) -> Result<()> {
        let table = kind.noun();
        let shared = tenancy == Tenancy::Shared;
        let mut going = format!("SELECT key FROM stage_deleted WHERE target = '{table}'");
        if !self.connection.any(&going, &[])? {
            return Ok(());
        }
        going += &format!(" EXCEPT SELECT {key} FROM stage_{table}");
        for Reference { relation, column, owner, .. } in
            model::references().filter(|reference| kind_of(reference.target) == Some(kind))
        {
            let users = format!(" EXCEPT SELECT {column} FROM {}", relation.name);
            if shared && kind_of(owner) == Some(ObjectKind::Domain) {
                going += &format!("{users} WHERE NOT {}", scope.inside(relation.key().name));
            } else if shared || relation.name == "registrar_contact" {
                going += &users;
            }
        }
        if shared {
            going += &format!(" EXCEPT SELECT key FROM noonday_listing WHERE kind = '{table}'");
        }
        match kind {
            ObjectKind::IdnTable if shared => {
                going += " EXCEPT SELECT idn_table FROM idn_table_zone";
            }
            ObjectKind::Host if shared && !self.are_others_listed(scope)? => {
                going += &format!(
                    " EXCEPT SELECT name FROM host WHERE {}",
                    scope.inside_another("name")
                );
            }
            _ => {}
        }
        self.connection.script(&format!("DELETE FROM {table} WHERE {key} IN ({going})"))
    }

    /// A document has every host that its domains use. So one that it deletes while they still
    /// name it has left the registry, whichever other TLD names it too.
    pub(super) fn remove_vanished_hosts(&mut self, scope: &Scope) -> Result<()> {
        self.connection.script(&format!(
            "DELETE FROM host WHERE name IN (
                 SELECT key FROM stage_deleted WHERE target = 'host' AND EXISTS (
                     SELECT 1 FROM domain_nameserver
                     WHERE host = key AND is_attribute IS NOT TRUE AND {})
                 EXCEPT SELECT name FROM stage_host)",
            scope.inside("domain")
        ))
    }
}

fn deleted(target: &str) -> String {
    format!("(SELECT key FROM stage_deleted WHERE target = '{target}')")
}
