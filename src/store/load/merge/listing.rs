//! Which shared objects each TLD's documents have, in `noonday_listing`.
//!
//! A shared object stays for as long as any TLD lists it, and has the values of the document with the
//! latest watermark. The table also has the names that a TLD's documents hold in a TLD below it,
//! which its totals count. It stays empty while a database has one TLD.

use anyhow::Result;

use super::Merge;
use super::scope::Scope;
use crate::model::{DomainName, NameState, ObjectKind, Timestamp};
use crate::store::connection::BlockingConnection;
use crate::store::load::position::Position;

const SHARED: [ObjectKind; 3] = [ObjectKind::Host, ObjectKind::Contact, ObjectKind::Registrar];
const NAMES: [ObjectKind; 2] = [ObjectKind::Domain, ObjectKind::ReservedName];

/// The rows that mark each TLD whose listing is complete.
const MARKS: &str = "noonday_listing WHERE kind = 'zone'";

impl Merge<'_> {
    /// Readies the table, and says whether this document is to be listed. A TLD that an earlier
    /// version loaded has no listing until its next full document.
    pub(super) fn begin_listing(&mut self, scope: &Scope) -> Result<bool> {
        if scope.others.is_empty() {
            self.connection.script("DELETE FROM noonday_listing")?;
            return Ok(false);
        }
        let is_listed = self.is_listed(&scope.tld)?;
        if is_listed || !self.header.is_full() {
            return Ok(is_listed);
        }
        if self.last.is_none() {
            self.list_first_tld()?;
            self.list_names_of_outer_tld(scope)?;
        }
        self.mark(&scope.tld)?;
        Ok(true)
    }

    pub(super) fn is_listed(&mut self, tld: &DomainName) -> Result<bool> {
        self.connection.any(&format!("SELECT 1 FROM {MARKS} AND key = '{tld}'"), &[])
    }

    pub(super) fn are_others_listed(&mut self, scope: &Scope) -> Result<bool> {
        let others = format!("{MARKS} AND key <> '{}'", scope.tld);
        Ok(self.count(&others)? >= scope.others.len() as u64)
    }

    fn mark(&mut self, tld: &DomainName) -> Result<()> {
        self.connection.script(&list(tld, "zone", &format!("SELECT '{tld}' AS key"), 0))
    }

    /// When the second TLD comes, all that is here is the first one's, unless there are other domains.
    fn list_first_tld(&mut self) -> Result<()> {
        let [first] = &Position::read(self.connection)?[..] else { return Ok(()) };
        let alone = Scope { tld: first.tld.clone(), others: Vec::new() };
        let foreign = format!("SELECT 1 FROM domain WHERE NOT {}", alone.inside("name"));
        if self.is_listed(&first.tld)? || self.connection.any(&foreign, &[])? {
            return Ok(());
        }
        let as_of = if first.format == self.header.format { self.stamp(first.as_of) } else { 0 };
        for own in SHARED.map(ObjectKind::own) {
            let all = format!("SELECT {} AS key FROM {}", own.key().name, own.name);
            self.connection.script(&list(&first.tld, own.name, &all, as_of))?;
        }
        self.mark(&first.tld)
    }

    /// The names that a new TLD finds here came from the documents of the TLD above it.
    fn list_names_of_outer_tld(&mut self, scope: &Scope) -> Result<()> {
        let Some(outer) = scope.outer() else { return Ok(()) };
        let states = NameState::IN_DEPOSITS.map(NameState::word).join("', '");
        for kind in NAMES {
            let table = kind.noun();
            let mut names =
                format!("SELECT name AS key FROM {table} WHERE {}", scope.inside("name"));
            if kind == ObjectKind::ReservedName {
                names += &format!(" AND state IN ('{states}')");
            }
            self.connection.script(&list(outer, table, &names, 0))?;
        }
        Ok(())
    }

    /// Lists the document's names that belong to an inner TLD, before they are taken out of it.
    pub(super) fn list_names_of_inner_tlds(&mut self, scope: &Scope) -> Result<()> {
        if !scope.has_inner() {
            return Ok(());
        }
        let inner = format!("{} AND NOT {}", scope.below("name"), scope.inside("name"));
        NAMES.into_iter().try_for_each(|kind| self.relist(scope, kind, &inner))
    }

    /// Lists the document's shared objects. What a full one no longer has joins its deletions.
    pub(super) fn list_shared_objects(&mut self, scope: &Scope) -> Result<()> {
        for kind in SHARED {
            if self.header.is_full() {
                let omitted = omitted(scope, kind);
                self.connection.script(&format!(
                    "INSERT INTO stage_deleted SELECT kind, key FROM {omitted}"
                ))?;
            }
            self.relist(scope, kind, "true")?;
        }
        if self.header.is_full() {
            self.connection.analyze(&["noonday_listing".to_owned()])?;
        }
        Ok(())
    }

    fn relist(&mut self, scope: &Scope, kind: ObjectKind, condition: &str) -> Result<()> {
        let table = kind.noun();
        let mut gone = omitted(scope, kind);
        if !self.header.is_full() {
            gone +=
                &format!(" AND key IN (SELECT key FROM stage_deleted WHERE target = '{table}')");
        }
        let key = kind.own().key().name;
        let staged = format!("SELECT {key} AS key FROM stage_{table} WHERE {condition}");
        let as_of = self.stamp(self.header.as_of);
        self.connection
            .script(&format!("DELETE FROM {gone}; {}", list(&scope.tld, table, &staged, as_of)))
    }

    /// A summary lacks values, so it never keeps a deposit's out.
    fn stamp(&self, as_of: Timestamp) -> i64 {
        if self.coverage.is_summary { 0 } else { as_of.utc().timestamp_micros() }
    }

    /// Takes out of a deposit each object that another TLD's later deposit has brought. A host in this
    /// TLD stays, since only this TLD's deposits are sure to have its addresses.
    pub(super) fn keep_newer_objects(&mut self, scope: &Scope) -> Result<()> {
        if self.coverage.is_summary {
            return Ok(());
        }
        for kind in SHARED {
            let table = kind.noun();
            let key = kind.own().key().name;
            let mut newer = format!(
                "SELECT s.{key} FROM stage_{table} s JOIN {table} t ON t.{key} = s.{key}
                 JOIN noonday_listing ours
                     ON ours.kind = '{table}' AND ours.key = s.{key} AND ours.tld = '{}'
                 WHERE EXISTS (SELECT 1 FROM noonday_listing l
                               WHERE l.kind = '{table}' AND l.key = s.{key} AND l.as_of > ours.as_of)",
                scope.tld
            );
            if kind == ObjectKind::Host {
                newer += &format!(" AND NOT {}", scope.inside("s.name"));
            }
            self.unstage(kind, &newer)?;
        }
        Ok(())
    }
}

/// The rows of a TLD and a kind.
pub(super) fn listed(tld: &DomainName, kind: &str) -> String {
    format!("noonday_listing WHERE tld = '{tld}' AND kind = '{kind}'")
}

/// Those of them whose objects are not in the document.
fn omitted(scope: &Scope, kind: ObjectKind) -> String {
    let table = kind.noun();
    let key = kind.own().key().name;
    format!(
        "{} AND NOT EXISTS (SELECT 1 FROM stage_{table} s WHERE s.{key} = noonday_listing.key)",
        listed(&scope.tld, table)
    )
}

/// The statement that lists the `keys`. A row's time never goes back, so that a TLD whose chain is
/// loaded again can replace the values that it has written.
fn list(tld: &DomainName, kind: &str, keys: &str, as_of: i64) -> String {
    format!(
        "INSERT INTO noonday_listing (tld, kind, key, as_of)
         SELECT '{tld}', '{kind}', key, {as_of} FROM ({keys}) AS keys WHERE true
         ON CONFLICT (kind, key, tld) DO UPDATE SET as_of = excluded.as_of
         WHERE excluded.as_of > noonday_listing.as_of"
    )
}
