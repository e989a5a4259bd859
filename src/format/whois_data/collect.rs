//! The work on a domain or a contact that must wait for its turn: counting, comparing and writing.

use anyhow::Result;

use super::index::{ContactEntry, Index, PINNED, USED};
use super::links::{DomainNeeds, Notes, Resolver, Unindexed};
use crate::format::job::{Inclusion, Job};
use crate::format::section::{Collector, Entry};
use crate::format::unique::Roids;
use crate::model::{Contact, Domain, ObjectKind};

/// What a walk over a set's objects is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Pass {
    /// It writes nothing, and pins what changed objects lead to.
    Pinning,
    Writing,
}

/// Hands domains to the job, and gathers what only they tell of.
pub struct DomainCollector<'a> {
    pub index: &'a Index,
    pub unindexed: &'a mut Unindexed,
    pub roids: Roids,
    pub pass: Pass,
}

impl Collector<DomainNeeds> for DomainCollector<'_> {
    #[inline]
    fn collect(&mut self, job: &mut Job, entry: &Entry, needs: &DomainNeeds) -> Result<()> {
        let fingerprint = entry.fingerprint();
        let Notes { shape, links, .. } = Notes::read(fingerprint.notes);
        job.census.count_shape::<Domain>(shape);
        self.roids.add(fingerprint.id);
        let inclusion = Inclusion::always_if(needs.has_renamed_host);
        let differs = entry.emit(job, ObjectKind::Domain, inclusion)?;
        let is_pinning = (differs || needs.has_renamed_host) && self.pass == Pass::Pinning;
        if is_pinning {
            Resolver::new(self.index, PINNED).follow(links);
        }
        if needs.has_unindexed {
            self.unindexed.add(self.index, links, if is_pinning { USED | PINNED } else { USED });
        }
        Ok(())
    }
}

/// Hands to the job those contacts that the domains lead to.
pub struct ContactCollector<'a> {
    pub index: &'a Index,
    pub pass: Pass,
}

impl Collector<ContactEntry> for ContactCollector<'_> {
    #[inline]
    fn collect(&mut self, job: &mut Job, entry: &Entry, contact: &ContactEntry) -> Result<()> {
        if contact.marks & USED == 0 {
            return Ok(());
        }
        job.census.count_shape::<Contact>(Notes::read(entry.fingerprint().notes).shape);
        let inclusion = Inclusion::always_if(contact.marks & PINNED != 0);
        let differs = entry.emit(job, ObjectKind::Contact, inclusion)?;
        if differs && self.pass == Pass::Pinning {
            self.index.at(contact.registrar).marks.add(PINNED);
        }
        Ok(())
    }
}
