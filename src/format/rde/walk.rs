//! One walk over a deposit's objects: each is made to fit, judged and rendered.

use anyhow::Result;

use super::frame::{self, Totals};
use super::kinds::DepositObject;
use super::namespaces::{EPP_PARAMS, namespace_of};
use super::objects::{self, Preparer};
use super::rules::{Declaration, RuleChecker};
use crate::format::Job;
use crate::format::xml::Xml;
use crate::model::cell::Cell;
use crate::model::{
    Contact, Domain, Host, IdnTable, ObjectKind, Registrar, ReservedName, SetHeader, SetType,
};
use crate::snapshot::{KeySet, TldShare};
use crate::spool::Sorter;
use crate::support::rules::RuleSet;

/// What one walk has counted, and the deletions that it found.
pub struct WalkCounts {
    /// By kind.
    objects: [u64; 6],
    has_deletions: [bool; 6],
    /// Those that refer come before what they refer to.
    pub deletions: Sorter,
    pub deletion_bytes: usize,
    pub changes: Changes,
}

/// By kind, and in the order of the share's objects: whether each differs from the earlier deposits.
pub type Changes = [Vec<bool>; 6];

impl WalkCounts {
    fn new() -> Self {
        Self {
            objects: [0; 6],
            has_deletions: [false; 6],
            deletions: Sorter::new(&std::env::temp_dir()),
            deletion_bytes: 0,
            changes: Changes::default(),
        }
    }

    /// A registry that has no object of a kind mentions that kind nowhere, unless it has declared it.
    pub fn totals(&self, is_thin: bool, rules: &RuleSet) -> Totals {
        let is_declared =
            |kind| Declaration::all(rules).any(|it| it.kind == kind && it.has_objects);
        let is_listed = |kind: &ObjectKind| {
            matches!(kind, ObjectKind::Domain | ObjectKind::Registrar)
                || !is_thin && is_declared(*kind)
                || self.objects[*kind as usize] > 0
                || self.has_deletions[*kind as usize]
        };
        let kinds = ObjectKind::ALL
            .into_iter()
            .filter(is_listed)
            .map(|kind| (namespace_of(kind), self.objects[kind as usize]));
        let mut totals: Totals = kinds.collect();
        if !is_thin {
            totals.push((EPP_PARAMS, 1));
        }
        totals
    }
}

/// Which of a deposit's two walks this is.
pub enum Pass<'a, 'f> {
    /// The first walk, in which every object is counted, checked and compared.
    Judging(&'a mut RuleChecker<'f>),
    /// The second walk, which needs only to know what exists and what has changed.
    Writing(&'a KeySet, &'a Changes),
}

/// Shows the job every object that belongs in the deposit.
pub fn walk(job: &mut Job, share: &TldShare, header: &SetHeader, pass: Pass) -> Result<WalkCounts> {
    Walk { job, share, header, pass, xml: Xml::default(), tally: WalkCounts::new() }.all()
}

struct Walk<'a, 'j, 'w, 'f> {
    job: &'a mut Job<'j, 'w>,
    share: &'a TldShare<'a>,
    header: &'a SetHeader,
    pass: Pass<'a, 'f>,
    xml: Xml,
    tally: WalkCounts,
}

impl Walk<'_, '_, '_, '_> {
    fn all(mut self) -> Result<WalkCounts> {
        let is_thin = self.header.set_type == SetType::Thin;
        self.section::<Registrar>()?;
        if !is_thin {
            self.section::<IdnTable>()?;
            self.section::<Contact>()?;
            self.section::<Host>()?;
        }
        self.section::<Domain>()?;
        if !is_thin {
            self.section::<ReservedName>()?;
        }
        Ok(self.tally)
    }

    fn section<T: DepositObject>(&mut self) -> Result<()> {
        let Self { job, share, header, tally, .. } = self;
        let at = T::KIND as usize;
        match &mut self.pass {
            Pass::Judging(rules) => {
                let known = &rules.known();
                job.comparison.begin(T::KIND)?;
                let preparer = Preparer { known, header, share };
                tally.objects[at] =
                    objects::judge::<T>(job, preparer, rules, &mut tally.changes[at])?;
                self.end_section(T::KIND)
            }
            Pass::Writing(known, changes) => {
                objects::write::<T>(job, Preparer { known, header, share }, &changes[at])
            }
        }
    }

    fn end_section(&mut self, kind: ObjectKind) -> Result<()> {
        let is_wanted = self.job.outputs.iter().any(|output| !output.header.is_full());
        let tally = &mut self.tally;
        let mut row = Vec::new();
        self.job.comparison.end(&mut |id| {
            if !is_wanted {
                return Ok(());
            }
            frame::deletion(self.xml.clear(), kind, id);
            tally.deletion_bytes += self.xml.bytes.len();
            tally.has_deletions[kind as usize] = true;
            row.clear();
            Cell::from(format!("{}{id}", 9 - kind as u8).as_str()).put(&mut row);
            Cell::Integer(kind as i64).put(&mut row);
            tally.deletions.push(&row)
        })
    }
}
