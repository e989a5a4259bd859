//! Which objects belong in a TLD's deposit: all but those that only other TLDs use.
//!
//! An IDN table goes by who offers it, since a TLD offers tables that none of its domains uses.
//! Where the database does not say who offers which, every deposit has them all.

use std::collections::BTreeSet;

use anyhow::Result;

use super::key_set::KeySet;
use super::reference_columns::ReferenceColumns;
use crate::model::cell::key;
use crate::model::{
    self, Dataset, Domain, DomainName, IdnTable, Object, ObjectKind, Origin, RowGroups,
};
use crate::support::findings::Findings;

/// Each suffix of a name that begins with a dot, shortest first.
pub(super) fn dotted_suffixes(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    memchr::memrchr_iter(b'.', name).map(|at| &name[at..])
}

/// The other TLD that a name outside `tld` lies in, with a dot before it. Beside co.example, that
/// is org.example and not all of .example.
pub(super) fn other_zone<'a>(tld: &DomainName, name: &'a [u8]) -> Option<&'a [u8]> {
    let depth = tld.bytes().filter(|byte| *byte == b'.').count() + 1;
    dotted_suffixes(name).take(depth).find(|zone| !tld.as_bytes().ends_with(zone))
}

/// The objects of a dataset that belong to one TLD.
pub struct TldShare<'a> {
    dataset: &'a dyn Dataset,
    tld: &'a DomainName,
    /// The other TLDs that have domains.
    others: BTreeSet<Vec<u8>>,
    is_alone: bool,
    ours: KeySet,
    theirs: KeySet,
}

impl<'a> TldShare<'a> {
    /// Reads rows and not objects, so that another TLD's bad row cannot fail this one.
    pub fn survey(dataset: &'a dyn Dataset, tld: &'a DomainName) -> Result<Self> {
        let mut share = Self {
            dataset,
            tld,
            others: BTreeSet::new(),
            is_alone: true,
            ours: KeySet::default(),
            theirs: KeySet::default(),
        };
        dataset.scan(Domain::own(), "name", &mut |name, _| {
            if !tld.covers(name)
                && let Some(zone) = other_zone(tld, name)
                && !share.others.contains(zone)
            {
                share.others.insert(zone.to_vec());
            }
        })?;
        share.is_alone = share.others.is_empty() && !dataset.has_other_tlds();
        let mut is_offered_elsewhere = false;
        dataset.scan(IdnTable::zones_relation(), "zone", &mut |table, mut cells| {
            let Some(zone) = cells.value::<DomainName>() else { return };
            let is_ours = zone == *tld || tld.covers(&zone);
            is_offered_elsewhere |= !is_ours;
            let offerers = if is_ours { &mut share.ours } else { &mut share.theirs };
            offerers.add(ObjectKind::IdnTable, table);
        })?;
        if share.is_alone && !is_offered_elsewhere {
            return Ok(share);
        }
        let knows_offers = dataset.count(IdnTable::zones_relation()) > 0;
        // Domains come first, since what they refer to is then known to be ours or not.
        for columns in ReferenceColumns::in_deposits() {
            let mut rows = dataset.rows(columns.relation)?;
            while let Some(row) = rows.row() {
                let is_ours = share.has(columns.owner, key(row));
                columns.each(row, |kind, used| match is_ours {
                    true => share.ours.add(kind, used),
                    false if kind == ObjectKind::IdnTable && !knows_offers => {}
                    false => share.theirs.add(kind, used),
                });
                rows.advance()?;
            }
        }
        Ok(share)
    }

    /// Whether an object of the deposit is in other TLDs' too, only because nobody uses it.
    pub fn is_spare(&self, kind: ObjectKind, key: &[u8]) -> bool {
        let may_be_shared = match kind {
            ObjectKind::Contact | ObjectKind::Registrar => true,
            ObjectKind::Host => !self.tld.covers(key),
            ObjectKind::Domain | ObjectKind::ReservedName | ObjectKind::IdnTable => false,
        };
        may_be_shared && !self.is_alone && !self.ours.has(kind, key)
    }

    /// The rows of all objects of one type, without the relations that only an operator fills.
    pub fn row_groups<T: Object>(&self, findings: &'a Findings) -> Result<RowGroups<'a>> {
        let is_carried =
            |name: &str| model::relation(name).is_some_and(|it| it.origin == Origin::Deposit);
        RowGroups::new(self.dataset, T::relations(), findings, is_carried)
    }

    fn is_theirs(&self, kind: ObjectKind, key: &[u8]) -> bool {
        self.theirs.has(kind, key) || self.dataset.is_used_anywhere(kind, key)
    }

    /// Whether an object belongs in the deposit.
    pub fn has(&self, kind: ObjectKind, key: &[u8]) -> bool {
        match kind {
            ObjectKind::Domain | ObjectKind::ReservedName => self.tld.covers(key),
            ObjectKind::IdnTable => self.ours.has(kind, key) || !self.is_theirs(kind, key),
            _ if self.is_alone || self.ours.has(kind, key) => true,
            ObjectKind::Host if self.tld.covers(key) => true,
            ObjectKind::Host
                if other_zone(self.tld, key).is_some_and(|zone| self.others.contains(zone)) =>
            {
                false
            }
            _ => !self.is_theirs(kind, key),
        }
    }
}
