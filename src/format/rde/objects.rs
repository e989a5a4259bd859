//! What each of a deposit's two walks does with the objects of one kind.

use std::fmt::Display;

use anyhow::Result;

use super::repair::SchemaRepairer;
use super::rules::RuleChecker;
use crate::format::Job;
use crate::format::fingerprint::Item;
use crate::format::fit::fit;
use crate::format::section::{self, Entry};
use crate::format::xml::Xml;
use crate::model::{DomainName, Object, ObjectKind, Provenance, assemble};
use crate::snapshot::{KeySet, TldShare, put_shape};
use crate::support::findings::Findings;

/// What is done with each object of one kind.
pub struct Steps<'f, T> {
    pub key: fn(&T) -> &str,
    pub provenance: fn(&mut T) -> Option<&mut Provenance>,
    /// How many objects it is in the deposit.
    pub count: fn(&T) -> u64,
    /// Says whether it belongs in the deposit, and cuts it down to what does.
    pub admit: fn(&mut T) -> bool,
    pub repair: fn(&mut SchemaRepairer, &mut T),
    pub check: fn(&mut RuleChecker<'f>, &T) -> Result<()>,
    pub render: fn(&mut Xml, &T),
}

/// What is known of an object between its rendering and its turn.
struct State<T> {
    object: Option<Box<T>>,
    is_admitted: bool,
    /// Its key as the database has it.
    name: String,
    /// What it counts for in the census, before and after its repairs.
    shapes: [Vec<u8>; 2],
}

impl<T> Default for State<T> {
    fn default() -> Self {
        Self { object: None, is_admitted: false, name: String::new(), shapes: Default::default() }
    }
}

/// Makes the objects of one kind fit, on any thread.
pub struct Preparer<'a, 'f, T> {
    pub kind: ObjectKind,
    pub steps: &'a Steps<'f, T>,
    pub known: &'a KeySet,
    pub tld: &'a DomainName,
    pub share: &'a TldShare<'a>,
}

impl<T: Object> Preparer<'_, '_, T> {
    /// Puts an object together, and says whether it belongs in the deposit.
    fn admit(&self, entry: &mut Entry, state: &mut State<T>, findings: &Findings) -> Result<bool> {
        fit(&mut entry.rows, findings, |xml, object: &mut T, scratch| {
            (self.steps.admit)(object);
            self.repair(object, "", scratch);
            (self.steps.render)(xml, object);
        });
        let (object, steps) = (assemble(&entry.rows, &mut state.object, findings)?, self.steps);
        state.is_admitted = (steps.admit)(object);
        (steps.key)(object).clone_into(&mut state.name);
        if let Some(user) = self.share.user_of_omitted(self.kind, state.name.as_bytes())
            && let Some(provenance) = (steps.provenance)(object)
        {
            provenance.registrar.clone_from(&user.sponsor);
            let what = format_args!(
                "its sponsor is left out, and it was given that of {}, which uses it",
                user.domain
            );
            findings.repair(self.kind.noun(), &state.name, what);
        }
        Ok(state.is_admitted)
    }

    fn repair(&self, object: &mut T, name: &str, findings: &Findings) {
        let report = &mut |fault: &dyn Display, cure: &dyn Display| {
            findings.repair(self.kind.noun(), name, format_args!("{fault}, and {cure}"));
        };
        let mut repairer = SchemaRepairer {
            report,
            tld: self.tld,
            known: Some(self.known),
            follows_icann: findings.follows_icann(),
        };
        (self.steps.repair)(&mut repairer, object);
    }
}

/// The first walk over one kind: every object is counted, checked and compared. Notes in `changes`
/// whether each differs, and gives the number that the header must state.
pub fn judge<'f, T: Object>(
    job: &mut Job,
    preparer: &Preparer<'_, 'f, T>,
    rules: &mut RuleChecker<'f>,
    changes: &mut Vec<bool>,
) -> Result<u64> {
    let mut count = 0;
    let Preparer { kind, steps, share, .. } = *preparer;
    let render = |entry: &mut Entry, state: &mut State<T>, (): &mut (), findings: &Findings| {
        let is_admitted = preparer.admit(entry, state, findings)?;
        let State { object, name, shapes: [as_read, as_repaired], .. } = state;
        let Some(object) = object.as_deref_mut().filter(|_| is_admitted) else { return Ok(()) };
        as_read.clear();
        put_shape(object, as_read);
        preparer.repair(object, name, findings);
        as_repaired.clear();
        put_shape(object, as_repaired);
        // When we begin to use a spare object, other TLDs' deposits delete it. Ours has it
        // again, so that a recipient of several TLDs can load them in any order.
        let is_spare = u8::from(share.is_spare(kind, name.as_bytes()));
        // Other objects show in its XML only by a repair, which is a finding.
        if entry.earlier_notes() != Some(&[is_spare]) || entry.has_findings(findings) {
            (steps.render)(&mut entry.xml, object);
            entry.notes.push(is_spare);
            let item = Item::new(kind, name, (steps.key)(object));
            entry.record(Item { seed: is_spare.into(), ..item }, findings);
        }
        Ok(())
    };
    let finish = |job: &mut Job, entry: &Entry, state: &State<T>| {
        let mut differs = false;
        if let Some(object) = state.object.as_deref().filter(|_| state.is_admitted) {
            job.census.count_shape::<T>(&state.shapes[0]);
            job.census.count_repaired::<T>(&state.shapes[1]);
            (steps.check)(rules, object)?;
            if (steps.key)(object) != state.name {
                job.findings.substitute(kind.noun(), &state.name, (steps.key)(object))?;
            }
            differs = entry.emit(job, kind, false)?;
            count += (steps.count)(object);
        }
        changes.push(differs);
        Ok(())
    };
    let groups = (share.row_groups::<T>(job.findings)?, |key: &[u8]| share.has(kind, key));
    section::walk(job, kind, groups, render, finish).map(|()| count)
}

/// The second walk over one kind, which puts together only what a deposit needs.
pub fn write<T: Object>(job: &mut Job, preparer: &Preparer<T>, changes: &[bool]) -> Result<()> {
    let Preparer { kind, steps, share, .. } = *preparer;
    let needs_all = job.outputs.iter().any(|output| output.header.is_full());
    if !needs_all && !changes.contains(&true) {
        return Ok(());
    }
    let (mut read, mut written) = (changes.iter(), changes.iter());
    let wanted = |key: &[u8]| share.has(kind, key) && (needs_all || read.next() == Some(&true));
    let render = |entry: &mut Entry, (): &mut (), state: &mut State<T>, findings: &Findings| {
        if preparer.admit(entry, state, findings)?
            && let Some(object) = &mut state.object
        {
            preparer.repair(object, &state.name, findings);
            (steps.render)(&mut entry.xml, object);
        }
        Ok(())
    };
    let finish = |job: &mut Job, entry: &Entry, (): &()| {
        let is_changed = !needs_all || written.next() == Some(&true);
        match &entry.xml.bytes[..] {
            [] => Ok(()),
            xml => job.write(kind, xml, is_changed),
        }
    };
    section::walk(job, kind, (share.row_groups::<T>(job.findings)?, wanted), render, finish)
}
