//! The rules about the registry that a chain of deposits builds: its totals, references, unique
//! keys and policies.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::inventory::{Entry, Inventory, NameServers, roid_reference};
use super::overlay::Overlay;
use crate::format::rde::rules::policy::Requirements;
use crate::format::rde::rules::{COUNTS, id_of};
use crate::model::{AGREED_TOTAL, ObjectKind, Policy, SUBSTITUTE_TOTAL};
use crate::snapshot::KeySet;
use crate::support::findings::Findings;
use crate::support::text::counted;

/// Why the last deposit of a chain cannot be applied, so that nothing can build on it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Obstacle {
    /// Its header's totals are not those of the registry that results.
    Totals(String),
    /// That registry would have two objects under one key.
    Duplicate(String),
}

/// Judges what the `inventories` build, of which the first is a full deposit's. `id` is the last one's.
/// What that deposit's own rules find by themselves is not reported again.
pub fn judge(inventories: &[PathBuf], id: &str, findings: &Findings) -> Result<Option<Obstacle>> {
    let (full, differentials) = inventories.split_first().context("the chain is empty")?;
    let last = Inventory::open(differentials.last().unwrap_or(full))?;
    let full = Inventory::open(full)?;
    let is_shared = full.is_of_shared_copy();
    // A full deposit is its own registry, and its rules have seen all of it.
    let unwanted = findings.scratch();
    let mut checker = DatasetChecker {
        findings: if differentials.is_empty() { &unwanted } else { findings },
        last: differentials.len(),
        requirements: Requirements::of(&policies(inventories)?),
        last_has_policies: last.policies()?.is_some(),
        previous: (None, Vec::new()),
        keys: KeySet::default(),
        roids: Default::default(),
        former_host_names: HashMap::new(),
        host_models: [None, None],
        duplicate: None,
    };
    let mut overlay = Overlay::new(full, differentials)?;
    // Any object of a registry's own namespace may be an extended one of a known kind.
    let extended =
        if may_have_substitutes(inventories)? { last.total(AGREED_TOTAL)?.unwrap_or(0) } else { 0 };
    let mut mismatches = Vec::new();
    for kind in ObjectKind::ALL {
        let mut found = 0;
        overlay.each(kind, |place, entry| {
            found += 1;
            checker.object(kind, place, &entry);
        })?;
        if kind == ObjectKind::Host {
            checker.former_host_names = std::mem::take(&mut overlay.former_host_names);
        }
        let is_exact = !is_shared || kind >= ObjectKind::Domain;
        let is_wrong = |declared: &u64| found < *declared || found - declared > extended;
        if !is_exact || differentials.is_empty() {
            continue;
        }
        let declared = last.total(kind.noun())?;
        if declared.is_none() && found > extended && findings.follows_icann() {
            let found = counted(found, &kind.noun().replace('_', " "));
            let what = format_args!("the registry that results has {found}, and it counts none");
            findings.breach((COUNTS, "count"), "header of", id, what);
        }
        if let Some(declared) = declared.filter(is_wrong) {
            let declared = counted(declared, &kind.noun().replace('_', " "));
            let what =
                format_args!("it counts {declared}, and the registry that results has {found}");
            findings.breach((COUNTS, "count"), "header of", id, what);
            mismatches.push(format!("{declared}, and the copy would have {found}"));
        }
    }
    checker.check_host_model();
    let totals =
        (!mismatches.is_empty()).then(|| format!("its header counts {}", mismatches.join("; ")));
    Ok(checker.duplicate.map(Obstacle::Duplicate).or(totals.map(Obstacle::Totals)))
}

/// The inventory of a copy, which has no totals, does not tell.
fn may_have_substitutes(inventories: &[PathBuf]) -> Result<bool> {
    for path in inventories {
        let inventory = Inventory::open(path)?;
        let is_of_copy = inventory.total(ObjectKind::Domain.noun())?.is_none();
        if is_of_copy || inventory.total(SUBSTITUTE_TOTAL)?.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Those of the last deposit that says which hold.
fn policies(inventories: &[PathBuf]) -> Result<Vec<Policy>> {
    for path in inventories.iter().rev() {
        if let Some(policies) = Inventory::open(path)?.policies()? {
            return Ok(policies);
        }
    }
    Ok(Vec::new())
}

/// Is shown each object of the registry, after all that it may refer to.
struct DatasetChecker<'a> {
    findings: &'a Findings,
    /// The place of the deposit that is being judged.
    last: usize,
    requirements: Requirements,
    last_has_policies: bool,
    previous: (Option<ObjectKind>, Vec<u8>),
    keys: KeySet,
    /// Those of the last deposit's objects, and those of the others.
    roids: [KeySet; 2],
    former_host_names: HashMap<Vec<u8>, usize>,
    /// A domain with host objects and one with host attributes, each of the last place that has any.
    host_models: [Option<(String, usize)>; 2],
    duplicate: Option<String>,
}

impl DatasetChecker<'_> {
    fn breach(&self, rule: &'static str, kind: ObjectKind, entry: &Entry, what: impl Display) {
        self.findings.breach((id_of(kind), rule), kind.noun(), &text(entry.key), what);
    }

    fn object(&mut self, kind: ObjectKind, place: usize, entry: &Entry) {
        self.check_duplicate(kind, entry);
        // Of a full deposit alone only the duplicates count, and a million keys take 27 MB.
        if self.last == 0 {
            if kind != ObjectKind::Contact {
                self.check_roid(kind, place, entry);
            }
            return;
        }
        self.check_key(kind, entry);
        self.check_roid(kind, place, entry);
        self.check_references(kind, place, entry);
        if place < self.last || !self.last_has_policies {
            self.requirements.check(kind, entry.lacking, || text(entry.key), self.findings);
        }
        let model = match entry.name_servers {
            NameServers::Objects => &mut self.host_models[0],
            NameServers::Attributes => &mut self.host_models[1],
            NameServers::None => return,
        };
        if model.as_ref().is_none_or(|(_, first)| place > *first) {
            *model = Some((text(entry.key), place));
        }
    }

    /// Objects come in the order of their keys.
    fn check_duplicate(&mut self, kind: ObjectKind, entry: &Entry) {
        let (last_kind, last_key) = &mut self.previous;
        if kind != ObjectKind::Host && Some(kind) == *last_kind && entry.key == *last_key {
            let key = text(entry.key);
            self.duplicate.get_or_insert_with(|| format!("it has more than one {kind} {key}"));
        }
        *last_kind = Some(kind);
        entry.key.clone_into(last_key);
    }

    fn check_key(&mut self, kind: ObjectKind, entry: &Entry) {
        self.keys.add(kind, entry.key);
        match kind {
            ObjectKind::Registrar => self.keys.add(kind, entry.other_key),
            ObjectKind::Host => self.keys.add(kind, roid_reference(entry.other_key)),
            _ => {}
        }
        if kind == ObjectKind::ReservedName && self.keys.has(ObjectKind::Domain, entry.key) {
            self.breach(
                "unique",
                kind,
                entry,
                "the registry that results has a domain of this name",
            );
        }
    }

    fn check_roid(&mut self, kind: ObjectKind, place: usize, entry: &Entry) {
        if entry.other_key.is_empty() || kind == ObjectKind::Registrar {
            return;
        }
        let own = usize::from(place < self.last);
        for other in [ObjectKind::Contact, ObjectKind::Host, ObjectKind::Domain] {
            let [in_last, in_earlier] =
                self.roids.each_ref().map(|set| set.has(other, entry.other_key));
            if !in_last && !in_earlier {
                continue;
            }
            let roid = text(entry.other_key);
            if in_earlier || place < self.last {
                let what = format_args!("its ROID {roid} is also that of another {other}");
                self.breach("unique", kind, entry, what);
            }
            if other == kind && kind != ObjectKind::Contact {
                self.duplicate
                    .get_or_insert_with(|| format!("more than one {kind} has the ROID {roid}"));
            }
        }
        self.roids[own].add(kind, entry.other_key);
    }

    fn check_references(&self, kind: ObjectKind, place: usize, entry: &Entry) {
        let mut missing = Vec::new();
        for (target, key) in entry.references() {
            // Section 8 of the RFC asks for no hosts. A domain follows a host that is renamed later.
            let is_excused = || {
                let is_renamed = self.former_host_names.get(key).is_some_and(|at| *at > place);
                target == ObjectKind::Host && (is_renamed || !self.findings.follows_icann())
            };
            if !self.keys.has(target, key) && !is_excused() && !missing.contains(&(target, key)) {
                missing.push((target, key));
                let key = text(key);
                let what = format_args!("its {target} {key} is not in the registry that results");
                self.breach("reference", kind, entry, what);
            }
        }
    }

    fn check_host_model(&self) {
        let [Some((objects, one)), Some((attributes, other))] = &self.host_models else { return };
        let is_declared = self.findings.rules().host_model.is_some();
        if !is_declared && (*one < self.last || *other < self.last) {
            let what = format_args!(
                "it has host attributes and {objects} has host objects, where EPP allows one form"
            );
            self.findings.breach(
                (id_of(ObjectKind::Domain), "host model"),
                "domain",
                attributes,
                what,
            );
        }
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}
