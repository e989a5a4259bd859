//! What a document must not do to the registry, and what is wrong in it.

use anyhow::{Result, bail};

use super::{Merge, kind_of, unstaged};
use crate::model::{self, ObjectKind, Reference, SetType};
use crate::store::connection::BlockingConnection;

impl Merge<'_> {
    pub(super) fn index_and_refuse_doubles(&mut self) -> Result<()> {
        let stages = model::relations().iter().map(|relation| relation.name);
        let stages = stages.chain(["deleted", "nameserver_by_roid"]);
        self.connection.analyze(&stages.map(|name| format!("stage_{name}")).collect::<Vec<_>>())?;
        let keys = model::relations_by_object()
            .map(|object_relations| (object_relations[0].name, object_relations[0].key().name));
        for (table, key) in keys.into_iter().chain([("domain", "roid"), ("host", "roid")]) {
            self.connection.prepare_join(&format!("stage_{table}"), key)?;
            let doubles = format!(
                "SELECT {key} FROM stage_{table} WHERE {key} IS NOT NULL
                 GROUP BY {key} HAVING count(*) > 1 ORDER BY {key} LIMIT 1"
            );
            if let Some(double) =
                self.connection.query(&doubles, &[], |mut row| row.string())?.pop()
            {
                bail!("it has more than one {table} with the {key} {double}");
            }
        }
        let twice = "SELECT roid FROM (SELECT roid FROM stage_host_namesake UNION ALL
                                        SELECT roid FROM stage_host WHERE name IN (SELECT host FROM stage_host_namesake)) roids
                     GROUP BY roid HAVING count(*) > 1 LIMIT 1";
        match self.connection.query(twice, &[], |mut row| row.string())?.pop() {
            Some(roid) => bail!("it has more than one host with the roid {roid}"),
            None => Ok(()),
        }
    }

    /// Names each domain that is about to go only because another has come with its ROID. Where
    /// objects go by their ROIDs, that is how a domain is renamed.
    pub(super) fn report_displaced_domains(&mut self) -> Result<()> {
        if self.header.is_full() || self.coverage.has_hosts_by_roid {
            return Ok(());
        }
        let sql = format!(
            "SELECT t.name, t.roid, s.name FROM stage_domain s JOIN domain t ON t.roid = s.roid
             WHERE t.name <> s.name AND {}
                 AND NOT EXISTS (SELECT 1 FROM stage_deleted WHERE target = 'domain' AND key = t.name)
             ORDER BY t.name",
            unstaged("domain", "name", "t")
        );
        let findings = self.findings;
        self.connection.each_row(&sql, &[], |mut row| {
            let [name, roid, other] = [row.string(), row.string(), row.string()];
            let what = format!(
                "the deposit gives its ROID {roid} to {other} and does not delete it. It was \
                 removed from the copy"
            );
            findings.note("unique", "domain", &name, what);
            Ok(())
        })
    }

    pub(super) fn report_references_to_nothing(&mut self) -> Result<()> {
        for Reference { relation, column, target, .. } in model::references() {
            let is_to_host = kind_of(target) == Some(ObjectKind::Host);
            // A thin deposit names its name servers, and never has them.
            if is_to_host && self.header.set_type == SetType::Thin {
                continue;
            }
            let owner = relation.key().name;
            let relation = relation.name;
            let kind = target.name;
            let key = target.key().name;
            let objects = if is_to_host { "AND is_attribute IS NOT TRUE" } else { "" };
            let sql = format!(
                "SELECT s.{column}, min(s.{owner}), count(DISTINCT s.{owner}) FROM stage_{relation} s
                 WHERE s.{column} IS NOT NULL {objects}
                     AND NOT EXISTS (SELECT 1 FROM {kind} t WHERE t.{key} = s.{column})
                 GROUP BY s.{column} ORDER BY s.{column}"
            );
            let findings = self.findings;
            self.connection.each_row(&sql, &[], |mut row| {
                let missing = row.string();
                let first = row.string();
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
