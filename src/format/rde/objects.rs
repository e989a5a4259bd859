//! What each of a deposit's two walks does with the objects of one kind.

use std::fmt::Display;
use std::marker::PhantomData;

use anyhow::Result;

use super::kinds::DepositObject;
use super::repair::SchemaRepairer;
use super::rules::RuleChecker;
use crate::format::fingerprint::Item;
use crate::format::fit::fit;
use crate::format::job::{Inclusion, Job};
use crate::format::section::{self, Collector, Entry, Renderer};
use crate::model::{ObjectKind, SetHeader, assemble};
use crate::snapshot::{KeySet, TldShare, put_shape};
use crate::support::findings::Findings;

/// An object that has been put together, and what is known of it.
struct Prepared<T> {
    object: Option<Box<T>>,
    is_admitted: bool,
    /// Its key as the database has it.
    name: String,
    /// What it counts for in the census, before and after its repairs.
    shape_as_read: Vec<u8>,
    shape_as_repaired: Vec<u8>,
}

impl<T> Default for Prepared<T> {
    fn default() -> Self {
        Self {
            object: None,
            is_admitted: false,
            name: String::new(),
            shape_as_read: Vec::new(),
            shape_as_repaired: Vec::new(),
        }
    }
}

/// Makes objects fit a deposit, on any thread.
#[derive(Clone, Copy)]
pub struct Preparer<'a> {
    pub known: &'a KeySet,
    pub header: &'a SetHeader,
    pub share: &'a TldShare<'a>,
}

impl Preparer<'_> {
    /// Puts an object together, and notes whether it belongs in the deposit.
    fn admit<T: DepositObject>(
        &self,
        entry: &mut Entry,
        prepared: &mut Prepared<T>,
        findings: &Findings,
    ) -> Result<()> {
        fit(&mut entry.rows, findings, |xml, object: &mut T, scratch| {
            object.admit(self.header.set_type);
            self.repair(object, "", scratch);
            object.render(xml);
        });
        let object = assemble(&entry.rows, &mut prepared.object, findings)?;
        prepared.is_admitted = object.admit(self.header.set_type);
        object.key().clone_into(&mut prepared.name);
        if let Some(user) = self.share.user_of_omitted(T::KIND, prepared.name.as_bytes())
            && let Some(provenance) = object.provenance()
        {
            provenance.registrar.clone_from(&user.sponsor);
            let what = format_args!(
                "its sponsor is left out, and it was given that of {}, which uses it",
                user.domain
            );
            findings.repair(T::KIND.noun(), &prepared.name, what);
        }
        Ok(())
    }

    fn repair<T: DepositObject>(&self, object: &mut T, name: &str, findings: &Findings) {
        let report = &mut |fault: &dyn Display, cure: &dyn Display| {
            findings.repair(T::KIND.noun(), name, format_args!("{fault}, and {cure}"));
        };
        let mut repairer = SchemaRepairer {
            report,
            tld: &self.header.tld,
            known: self.known,
            share: self.share,
            follows_icann: findings.follows_icann(),
        };
        object.repair(&mut repairer);
    }
}

/// The first walk over one kind: every object is counted, checked and compared. Notes in `changes`
/// whether each differs, and gives the number that the header must state.
pub fn judge<T: DepositObject>(
    job: &mut Job,
    preparer: Preparer,
    rules: &mut RuleChecker,
    changes: &mut Vec<bool>,
) -> Result<u64> {
    let groups = preparer.share.row_groups::<T>(job.findings)?;
    let renderer = DraftRenderer::<T> { preparer, kind: PhantomData };
    let mut judge = Judge { rules, changes, count: 0 };
    section::walk(job, groups, &renderer, &mut judge)?;
    Ok(judge.count)
}

/// Repairs every object, and renders it for its fingerprint unless that is known.
struct DraftRenderer<'a, T> {
    preparer: Preparer<'a>,
    kind: PhantomData<fn() -> T>,
}

impl<T: DepositObject> Renderer for DraftRenderer<'_, T> {
    type Outcome = Prepared<T>;
    type Buffers = ();

    const KIND: ObjectKind = T::KIND;

    #[inline]
    fn has(&self, key: &[u8]) -> bool {
        self.preparer.share.has(T::KIND, key)
    }

    fn render(
        &self,
        entry: &mut Entry,
        prepared: &mut Prepared<T>,
        (): &mut (),
        findings: &Findings,
    ) -> Result<()> {
        self.preparer.admit(entry, prepared, findings)?;
        let Prepared {
            object: Some(object),
            is_admitted: true,
            name,
            shape_as_read,
            shape_as_repaired,
        } = prepared
        else {
            return Ok(());
        };
        let object: &mut T = object;
        shape_as_read.clear();
        put_shape(object, shape_as_read);
        self.preparer.repair(object, name, findings);
        shape_as_repaired.clear();
        put_shape(object, shape_as_repaired);
        // When we begin to use a spare object, other TLDs' deposits delete it. Ours has it
        // again, so that a recipient of several TLDs can load them in any order.
        let is_spare = u8::from(self.preparer.share.is_spare(T::KIND, name.as_bytes()));
        // Other objects show in its XML only by a repair, which is a finding.
        if entry.earlier_notes() != Some(&[is_spare]) || entry.has_findings(findings) {
            object.render(&mut entry.xml);
            entry.notes.push(is_spare);
            let item = Item::new(T::KIND, name, object.key());
            entry.record(Item { seed: is_spare.into(), ..item }, findings);
        }
        Ok(())
    }
}

/// Counts, checks and compares each object in its turn.
struct Judge<'a, 'f> {
    rules: &'a mut RuleChecker<'f>,
    changes: &'a mut Vec<bool>,
    count: u64,
}

impl<T: DepositObject> Collector<Prepared<T>> for Judge<'_, '_> {
    fn collect(&mut self, job: &mut Job, entry: &Entry, prepared: &Prepared<T>) -> Result<()> {
        let Prepared { object: Some(object), is_admitted: true, name, .. } = prepared else {
            self.changes.push(false);
            return Ok(());
        };
        job.census.count_shape::<T>(&prepared.shape_as_read);
        job.census.count_repaired::<T>(&prepared.shape_as_repaired);
        object.check(self.rules)?;
        if object.key() != name {
            job.findings.substitute(T::KIND.noun(), name, object.key())?;
        }
        let differs = entry.emit(job, T::KIND, Inclusion::IfChanged)?;
        self.changes.push(differs);
        self.count += object.count();
        Ok(())
    }
}

/// The second walk over one kind, which puts together only what a deposit needs.
pub fn write<T: DepositObject>(job: &mut Job, preparer: Preparer, changes: &[bool]) -> Result<()> {
    let needs_all = job.outputs.iter().any(|output| output.header.is_full());
    if !needs_all && !changes.contains(&true) {
        return Ok(());
    }
    let groups = preparer.share.row_groups::<T>(job.findings)?;
    let renderer = FinalRenderer::<T> { preparer, needs_all, changes, kind: PhantomData };
    let mut writer = Writer { kind: T::KIND, needs_all, changes: changes.iter() };
    section::walk(job, groups, &renderer, &mut writer)
}

/// Renders the objects that have changed, or all if a full deposit needs them.
struct FinalRenderer<'a, T> {
    preparer: Preparer<'a>,
    needs_all: bool,
    changes: &'a [bool],
    kind: PhantomData<fn() -> T>,
}

impl<T: DepositObject> Renderer for FinalRenderer<'_, T> {
    type Outcome = ();
    type Buffers = Prepared<T>;

    const KIND: ObjectKind = T::KIND;

    #[inline]
    fn has(&self, key: &[u8]) -> bool {
        self.preparer.share.has(T::KIND, key)
    }

    #[inline]
    fn needs(&self, place: usize) -> bool {
        self.needs_all || self.changes.get(place) == Some(&true)
    }

    fn render(
        &self,
        entry: &mut Entry,
        (): &mut (),
        prepared: &mut Prepared<T>,
        findings: &Findings,
    ) -> Result<()> {
        self.preparer.admit(entry, prepared, findings)?;
        if let Prepared { object: Some(object), is_admitted: true, name, .. } = prepared {
            self.preparer.repair::<T>(object, name, findings);
            object.render(&mut entry.xml);
        }
        Ok(())
    }
}

/// Writes what a [`FinalRenderer`] has made.
struct Writer<'a> {
    kind: ObjectKind,
    /// If not, only the objects that have changed come here.
    needs_all: bool,
    changes: std::slice::Iter<'a, bool>,
}

impl Collector<()> for Writer<'_> {
    #[inline]
    fn collect(&mut self, job: &mut Job, entry: &Entry, (): &()) -> Result<()> {
        let is_changed = !self.needs_all || self.changes.next() == Some(&true);
        if entry.xml.bytes.is_empty() {
            return Ok(());
        }
        job.write(self.kind, &entry.xml.bytes, is_changed)
    }
}
