//! What a document says of names that are not its TLD's to speak for.

use anyhow::{Result, bail};

use super::Merge;
use super::scope::Scope;
use crate::model::{ObjectKind, Totals};
use crate::store::connection::BlockingConnection;
use crate::support::text::counted;

/// The kinds whose names belong to one TLD, with the word for one of them.
const NAMES: [(ObjectKind, &str); 2] =
    [(ObjectKind::Domain, "domain"), (ObjectKind::ReservedName, "reserved name")];

impl Merge<'_> {
    /// Takes out of the document each name that another loaded TLD speaks for. Any other foreign name
    /// may be added, but never replaces or displaces one. Counts those that lay in inner TLDs.
    pub(super) fn protect_other_tlds(&mut self, scope: &Scope) -> Result<Totals> {
        let mut of_inner_tlds = Totals::new();
        for (kind, noun) in NAMES {
            let table = kind.noun();
            let has_foreign = self.report_foreign_names(scope, table)?;
            if scope.has_inner() {
                of_inner_tlds.insert(table, self.count_names_of_inner_tlds(scope, table, noun)?);
            }
            if has_foreign || scope.has_inner() {
                let theirs = format!(
                    "SELECT s.name FROM stage_{table} s WHERE NOT {}
                         AND ({} OR EXISTS (SELECT 1 FROM {table} t WHERE t.name = s.name))",
                    scope.inside("s.name"),
                    scope.inside_another("s.name")
                );
                self.unstage(kind, &theirs)?;
            }
        }
        let stolen = format!(
            "SELECT s.roid, t.name FROM stage_domain s JOIN domain t ON t.roid = s.roid
             WHERE t.name <> s.name AND NOT {} LIMIT 1",
            scope.inside("t.name")
        );
        match self.connection.query(&stolen, &[], |mut row| (row.string(), row.string()))?.pop() {
            Some((roid, name)) => bail!("its ROID {roid} belongs to {name}, in another TLD"),
            None => Ok(of_inner_tlds),
        }
    }

    /// Says whether the document has any name that does not lie below its TLD.
    fn report_foreign_names(&mut self, scope: &Scope, table: &str) -> Result<bool> {
        let sql = format!(
            "SELECT s.name, CASE WHEN t.name IS NOT NULL THEN 'the one already here was kept'
                                 WHEN {} THEN 'was left out, since its own TLD is loaded here'
                                 ELSE 'was added' END
             FROM stage_{table} s LEFT JOIN {table} t ON t.name = s.name
             WHERE NOT {} ORDER BY s.name",
            scope.inside_another("s.name"),
            scope.below("s.name")
        );
        let findings = self.findings;
        let mut has_any = false;
        self.connection.each_row(&sql, &[], |mut row| {
            has_any = true;
            let [name, outcome] = [row.string(), row.string()];
            findings.note("TLD", table, &name, format!("is not in .{}, and {outcome}", scope.tld));
            Ok(())
        })?;
        Ok(has_any)
    }

    /// A document may well have them, so those that the copy lacks are a warning and no finding.
    fn count_names_of_inner_tlds(&mut self, scope: &Scope, table: &str, noun: &str) -> Result<u64> {
        let inner = format!(
            "stage_{table} s WHERE {} AND NOT {}",
            scope.below("s.name"),
            scope.inside("s.name")
        );
        let lacking =
            format!("{inner} AND NOT EXISTS (SELECT 1 FROM {table} t WHERE t.name = s.name)");
        if let Some(names) = self.describe_names(&lacking, noun)? {
            tracing::warn!(
                "left out of the copy: {names}. A TLD below .{} is loaded from its own files, and \
                 those do not have every name that {} has in it",
                scope.tld,
                self.header.id
            );
        }
        self.count(&inner)
    }

    /// The first full document of an inner TLD removes what only the outer TLD's documents have.
    pub(super) fn warn_of_names_taken_over(&mut self, scope: &Scope) -> Result<()> {
        if self.last.is_some() || !self.header.is_full() {
            return Ok(());
        }
        for (kind, noun) in NAMES {
            let table = kind.noun();
            let going = format!(
                "{table} s WHERE name IN (SELECT key FROM stage_deleted WHERE target = '{table}')"
            );
            if let Some(outer) = scope.outer()
                && let Some(names) = self.describe_names(&going, noun)?
            {
                tracing::warn!(
                    "removed from the copy: {names}. .{} is now loaded from its own files, and those \
                     do not have every name that .{outer} has in it",
                    scope.tld
                );
            }
        }
        Ok(())
    }

    /// How many names the rows `s` have, and the first. None if there are none.
    fn describe_names(&mut self, rows: &str, noun: &str) -> Result<Option<String>> {
        let sql = format!("SELECT count(*), min(s.name) FROM {rows}");
        let found = self
            .connection
            .query(&sql, &[], |mut row| (row.integer().unsigned_abs(), row.string()))?;
        Ok(match &found[..] {
            [(1, name)] => Some(format!("the {noun} {name}")),
            [(count @ 2.., first)] => Some(format!("{}, such as {first}", counted(*count, noun))),
            _ => None,
        })
    }

    /// A host that lies in another TLD has its addresses from that TLD's deposits. To this one it may
    /// be an external host, which has none and would erase them.
    pub(super) fn keep_hosts_of_other_tlds(&mut self, scope: &Scope) -> Result<()> {
        if self.coverage.has_hosts_by_roid {
            return Ok(());
        }
        let is_theirs = scope.inside_another("s.name");
        let theirs = format!(
            "SELECT s.name FROM stage_host s JOIN host_address a ON a.host = s.name WHERE {is_theirs}
             EXCEPT SELECT host FROM stage_host_address
             UNION SELECT s.name FROM stage_host s JOIN host t ON t.name = s.name
             WHERE t.roid <> s.roid AND {is_theirs}"
        );
        self.unstage(ObjectKind::Host, &theirs)
    }
}
