//! Objects of two TLDs that have one key, and are not the same object.
//!
//! One database holds one registry. TLDs of two registries each have their own `C1`, and the later
//! load would give the earlier one's domains a stranger's.

use anyhow::{Result, bail};

use super::scope::Scope;
use super::{Merge, kind_of};
use crate::model::{self, ObjectKind, Reference};
use crate::store::connection::BlockingConnection;

/// Each kind with the column by which a load finds the object that it replaces, and the column
/// that tells two of them apart, with its name in words.
const IDENTITIES: [(ObjectKind, &str, &str, &str); 3] = [
    (ObjectKind::Contact, "handle", "roid", "ROID"),
    (ObjectKind::Registrar, "handle", "iana_id", "IANA id"),
    (ObjectKind::Host, "roid", "name", "name"),
];

impl Merge<'_> {
    /// An object that this TLD already uses is its to change. Any other is another TLD's if that
    /// uses it, or if this TLD is new here.
    pub(super) fn refuse_clashes(&mut self, scope: &Scope) -> Result<()> {
        for (object_kind, same, other, words) in IDENTITIES {
            let kind = object_kind.noun();
            let key = model::relation(kind).map_or(same, |own| own.key().name);
            let uses = model::references()
                .filter(|reference| kind_of(reference.owner) == Some(ObjectKind::Domain))
                .filter(|reference| kind_of(reference.target) == Some(object_kind));
            let uses = uses.map(|Reference { relation, column, .. }| {
                format!(
                    "SELECT {} AS domain, {column} AS used FROM {}",
                    relation.key().name,
                    relation.name
                )
            });
            let uses = uses.collect::<Vec<_>>().join(" UNION ALL ");
            let inside = scope.inside("domain");
            let mut differing = format!(
                "stage_{kind} s JOIN {kind} t ON t.{same} = s.{same} AND t.{other} <> s.{other}"
            );
            if object_kind == ObjectKind::Host && self.last.is_some() {
                // One ROID and one time of creation show that it is one host, which was renamed.
                differing += " AND (t.created_at = s.created_at) IS NOT TRUE";
            }
            if !self.connection.any(&format!("SELECT 1 FROM {differing}"), &[])? {
                continue;
            }
            let is_theirs = if self.last.is_some() { "min(domain) IS NOT NULL" } else { "true" };
            let sql = format!(
                "SELECT s.{same}, CAST(s.{other} AS TEXT), CAST(t.{other} AS TEXT), min(domain)
                 FROM {differing} LEFT JOIN ({uses}) uses ON used = t.{key} GROUP BY 1, 2, 3
                 HAVING count(CASE WHEN {inside} THEN 1 END) = 0 AND {is_theirs}
                 ORDER BY min(domain) IS NULL, 1 LIMIT 1"
            );
            let found = self.connection.query(&sql, &[], |mut row| {
                [row.string(), row.string(), row.string(), row.string()]
            })?;
            if let [[shared, new, old, user]] = &found[..] {
                let owner = if user.is_empty() { "another TLD" } else { user };
                bail!(
                    "its {kind} {shared} has the {words} {new}, and the {kind} {shared} that is here \
                     for {owner} has the {words} {old}. They are not the same {kind}, so nothing was \
                     changed. Load .{} into a database of its own",
                    self.header.tld
                );
            }
        }
        Ok(())
    }
}
