//! Removing what a document deletes, or as a full one omits.

use anyhow::Result;

use super::{Merge, SHARED, unstaged};
use crate::model::{self, NameState, Reference};
use crate::store::connection::BlockingConnection;

impl Merge<'_> {
    /// Completes `stage_deleted`: ROIDs become names, and a full document deletes what it omits.
    pub(super) fn list_deletions(&mut self, shared: bool) -> Result<()> {
        let mut script = String::new();
        let mut list = |kind: &str, select: String| {
            script += &format!("INSERT INTO stage_deleted SELECT DISTINCT '{kind}', {select};");
        };
        for kind in ["domain", "host"] {
            let roids = deleted(&format!("{kind} roid"));
            list(kind, format!("name FROM {kind} WHERE roid IN {roids}"));
        }
        if self.header.is_full() {
            let mut omitted = vec![("domain", "name"), ("host", "name")];
            omitted.extend(self.coverage.has_reserved_names.then_some(("reserved_name", "name")));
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
                let (tld, inside) = (&self.header.tld, self.inside("zone"));
                let offered =
                    format!("idn_table FROM idn_table_zone WHERE zone = '{tld}' OR {inside}");
                list("idn_table", offered);
            } else {
                for (kind, key) in SHARED {
                    list(kind, format!("{key} FROM {kind} t WHERE {}", unstaged(kind, key, "t")));
                }
            }
        }
        self.connection.script(&script)
    }

    pub(super) fn remove_names(&mut self) -> Result<()> {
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

    pub(super) fn remove_shared(&mut self, kind: &str, key: &str, shared: bool) -> Result<()> {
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
        match kind {
            "idn_table" if shared => going += " EXCEPT SELECT idn_table FROM idn_table_zone",
            "host" if shared => {
                going +=
                    &format!(" EXCEPT SELECT name FROM host WHERE {}", self.inside_another("name"));
            }
            _ => {}
        }
        self.connection.script(&format!("DELETE FROM {kind} WHERE {key} IN ({going})"))
    }

    /// A document has every host that its domains use. So one that it deletes while they still
    /// name it has left the registry, whichever other TLD names it too.
    pub(super) fn remove_vanished_hosts(&mut self) -> Result<()> {
        self.connection.script(&format!(
            "DELETE FROM host WHERE name IN (
                 SELECT key FROM stage_deleted WHERE target = 'host' AND EXISTS (
                     SELECT 1 FROM domain_nameserver
                     WHERE host = key AND is_attribute IS NOT TRUE AND {})
                 EXCEPT SELECT name FROM stage_host)",
            self.inside("domain")
        ))
    }
}

fn deleted(target: &str) -> String {
    format!("(SELECT key FROM stage_deleted WHERE target = '{target}')")
}
