//! What a document would do to a copy that its sender cannot have meant.

use anyhow::{Result, bail};

use super::listing::listed;
use super::scope::Scope;
use super::{Merge, Tenancy, kind_of, unstaged};
use crate::model::{self, NameState, ObjectKind, Relation, Totals};
use crate::store::connection::BlockingConnection;
use crate::support::text::counted;

/// A copy with fewer objects of a kind than this may lose them all on an ordinary day.
const LEAST_OBJECTS: u64 = 10;
/// Producers count and write in two steps, so a header may be ahead by this many, or by 1%.
const COUNT_TOLERANCE: u64 = 100;

/// A differential deposit's totals are not those of the copy that it would leave.
#[derive(Debug, thiserror::Error)]
#[error(
    "{0}. The copy has strayed from the registry, or the deposit is incomplete, and nothing was \
     changed. Load a full deposit, or if this sender always counts wrongly, add --ignore-counts"
)]
pub struct TotalsMismatch(pub String);

fn noun(count: u64, kind: &str) -> String {
    counted(count, &kind.replace('_', " "))
}

impl Merge<'_> {
    pub(super) fn count(&mut self, from: &str) -> Result<u64> {
        let sql = format!("SELECT count(*) FROM {from}");
        let count = self.connection.query(&sql, &[], |mut row| row.integer().unsigned_abs())?;
        Ok(count.into_iter().sum())
    }

    /// Refuses a full document that is of a poorer kind than the copy.
    pub(super) fn refuse_erasure(&mut self, scope: &Scope) -> Result<()> {
        if !self.header.is_full() || self.overrides.confirm_deletions {
            return Ok(());
        }
        let way_out =
            "If that is right, add --confirm-deletions. If not, load it into a database of its own";
        let tld = &self.header.tld;
        let has_contacts = self.has_staged("contact");
        let has_hosts = self.has_staged("host");
        if has_contacts && has_hosts {
            return Ok(());
        }
        let of_name = scope.inside("name");
        let of_domain = scope.inside("domain");
        let contacts = self.count(&format!(
            "contact WHERE handle IN (SELECT registrant FROM domain WHERE {of_name}
                                      UNION SELECT contact FROM domain_contact WHERE {of_domain})"
        ))?;
        let hosts = self.count(&format!(
            "host WHERE name IN (SELECT host FROM domain_nameserver WHERE {of_domain})"
        ))?;
        let lost = match (has_contacts, has_hosts) {
            (false, false) if contacts + hosts > 0 => {
                let what =
                    if self.has_staged("domain") { "it is a thin deposit" } else { "it is empty" };
                let lost = format!("{} and {}", noun(contacts, "contact"), noun(hosts, "host"));
                format!("{what}, and would wipe the {lost}")
            }
            (false, _) if contacts >= LEAST_OBJECTS => {
                format!("it has no contact, and would wipe the {}", noun(contacts, "contact"))
            }
            (_, false) if hosts >= LEAST_OBJECTS => {
                format!("it has no host, and would wipe the {}", noun(hosts, "host"))
            }
            _ => return Ok(()),
        };
        bail!("{lost} that .{tld} has here. {way_out}")
    }

    /// Refuses a full deposit that lacks objects which its header counts, and would delete them.
    /// It needs the list of what goes.
    pub(super) fn refuse_shortfall(&mut self, scope: &Scope, of_inner_tlds: &Totals) -> Result<()> {
        if !self.header.is_full() || self.overrides.ignore_counts {
            return Ok(());
        }
        for own in model::relations_by_object().map(|object_relations| &object_relations[0]) {
            let kind = own.name;
            let key = own.key().name;
            let Some(&declared) = self.totals.get(kind) else { continue };
            let held =
                self.count_objects(scope, "stage_", own)? + of_inner_tlds.get(kind).unwrap_or(&0);
            let missing = declared.saturating_sub(held);
            if missing <= COUNT_TOLERANCE.min(declared / 100) {
                continue;
            }
            let deleted = self.count(&format!(
                "{kind} t WHERE {key} IN (SELECT key FROM stage_deleted WHERE target = '{kind}') AND {}",
                unstaged(kind, key, "t")
            ))?;
            let is_fragment = kind_of(own) == Some(ObjectKind::Domain)
                && missing > held
                && missing >= LEAST_OBJECTS;
            if deleted * 2 >= missing || is_fragment {
                bail!(
                    "its header counts {} in .{}, and it holds {held}. Loading it would delete \
                     {deleted}, so nothing was changed. Ask for it again, or if the header is what \
                     is wrong, add --ignore-counts",
                    noun(declared, kind),
                    self.header.tld
                );
            }
        }
        Ok(())
    }

    /// Compares the totals of a differential deposit with the copy, once that has been changed.
    pub(super) fn require_totals(&mut self, scope: &Scope, tenancy: Tenancy) -> Result<()> {
        if self.header.is_full() {
            return Ok(());
        }
        let mut faults = Vec::new();
        for own in model::relations_by_object().map(|object_relations| &object_relations[0]) {
            let Some(&declared) = self.totals.get(own.name) else { continue };
            let kind = kind_of(own);
            // Nothing says which of the shared objects each of several TLDs counts.
            if tenancy == Tenancy::Shared
                && !matches!(kind, Some(ObjectKind::Domain | ObjectKind::ReservedName))
            {
                continue;
            }
            let mut found = self.count_objects(scope, "", own)?;
            // The header counts the names that the TLD's deposits have in inner TLDs too.
            let is_partial = scope.has_inner() && !self.is_listed(&scope.tld)?;
            if scope.has_inner() && !is_partial {
                found += self.count(&listed(&scope.tld, own.name))?;
            }
            // The operator may have added contacts for registrars, which no deposit knows.
            let added = match kind {
                Some(ObjectKind::Contact) => {
                    self.count("contact WHERE handle IN (SELECT contact FROM registrar_contact)")?
                }
                _ => 0,
            };
            // Any object of a registry's own namespace may be an extended one of this kind.
            let extended = self.totals.get(model::AGREED_TOTAL).copied().unwrap_or(0);
            let most = declared.saturating_add(added).saturating_add(extended);
            if found < declared && !is_partial || found > most {
                faults
                    .push(format!("{}, and the copy would have {found}", noun(declared, own.name)));
            }
        }
        if faults.is_empty() {
            return Ok(());
        }
        let what = format!("its header counts {}", faults.join("; "));
        if !self.overrides.ignore_counts {
            return Err(TotalsMismatch(what).into());
        }
        self.findings.note("count", "deposit", &self.header.id, what);
        Ok(())
    }

    /// The objects of a kind that the TLD's deposits count, in the tables with that `prefix`.
    fn count_objects(&mut self, scope: &Scope, prefix: &str, own: &Relation) -> Result<u64> {
        let kind = kind_of(own);
        let mut count =
            self.count(&format!("{prefix}{} WHERE {}", own.name, belongs(scope, kind)))?;
        if kind == Some(ObjectKind::Host) {
            count += self.count(&format!("{prefix}host_namesake"))?;
        }
        Ok(count)
    }
}

/// The condition that an object of a kind is one that the TLD's deposits count.
fn belongs(scope: &Scope, kind: Option<ObjectKind>) -> String {
    let states = NameState::IN_DEPOSITS.map(NameState::word).join("', '");
    match kind {
        Some(ObjectKind::Domain) => scope.inside("name"),
        Some(ObjectKind::ReservedName) => {
            format!("{} AND state IN ('{states}')", scope.inside("name"))
        }
        _ => "true".to_owned(),
    }
}
