//! Which objects belong in a TLD's deposit.
//!
//! Those do whose names lie in the TLD, those that a zone list gives to it, and all that any of them
//! refers to. An object that no TLD has by these rules is in every deposit, or in none.
//!
//! An IDN table goes by who offers it, since a TLD offers tables that none of its domains uses.
//! Where the database does not say who offers which, every deposit has them all.

use std::collections::BTreeSet;

use anyhow::Result;

use super::key_set::KeySet;
use super::omissions::{Omissions, User};
use super::reference_columns::ReferenceColumns;
use crate::model::cell::{Cells, key};
use crate::model::{self, Dataset, Domain, DomainName, Object, ObjectKind, Origin, RowGroups};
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

/// The zone in a row of a zone list, from its cells after the key.
pub(super) fn listed_zone(mut cells: Cells) -> Option<DomainName> {
    DomainName::parse_zone(cells.take().text()?)
}

/// Whether the database says of any IDN table who offers it.
pub(super) fn knows_offers(dataset: &dyn Dataset) -> bool {
    model::zone_lists().any(|(kind, list)| kind == ObjectKind::IdnTable && dataset.count(list) > 0)
}

/// Those of a feed's settings that decide which objects it has.
#[derive(Clone, Copy, Debug)]
pub struct ShareOptions<'a> {
    /// Whether it has the hosts, contacts and registrars that belong to no TLD.
    pub has_unused_objects: bool,
    /// The handles of those that stay out, with all that they sponsor and no other domain uses.
    pub omitted_registrars: &'a [String],
}

/// The objects of a dataset that belong to one TLD.
pub struct TldShare<'a> {
    dataset: &'a dyn Dataset,
    tld: &'a DomainName,
    has_unused_objects: bool,
    omissions: Omissions,
    /// The other TLDs that have domains.
    others: BTreeSet<Vec<u8>>,
    is_alone: bool,
    /// What a zone list gives to this TLD, and what one gives to another.
    listed_here: KeySet,
    listed_elsewhere: KeySet,
    /// What this TLD's objects refer to, and what the others' do.
    ours: KeySet,
    theirs: KeySet,
}

impl<'a> TldShare<'a> {
    /// Reads rows and not objects, so that another TLD's bad row cannot fail this one.
    pub fn survey(
        dataset: &'a dyn Dataset,
        tld: &'a DomainName,
        options: ShareOptions,
    ) -> Result<Self> {
        let mut share = Self {
            dataset,
            tld,
            has_unused_objects: options.has_unused_objects,
            omissions: Omissions::survey(dataset, tld, options.omitted_registrars)?,
            others: BTreeSet::new(),
            is_alone: true,
            listed_here: KeySet::default(),
            listed_elsewhere: KeySet::default(),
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
        let mut has_everything = share.is_alone && share.has_unused_objects;
        for (kind, list) in model::zone_lists() {
            dataset.scan(list, "zone", &mut |key, cells| match listed_zone(cells) {
                Some(zone) if zone == *tld || tld.covers(&zone) => share.listed_here.add(kind, key),
                Some(_) => {
                    share.listed_elsewhere.add(kind, key);
                    has_everything = false;
                }
                None => {}
            })?;
        }
        if !has_everything {
            share.follow_references()?;
        }
        Ok(share)
    }

    fn follow_references(&mut self) -> Result<()> {
        let dataset = self.dataset;
        let knows_offers = knows_offers(dataset);
        // Domains come first, since what they refer to is then known to be ours or not.
        for columns in ReferenceColumns::in_deposits() {
            let mut rows = dataset.rows(columns.relation)?;
            while let Some(row) = rows.row() {
                // What only an omitted object uses is as good as unused, and is no other TLD's.
                let is_ours = if self.has_unused_objects {
                    self.belongs(columns.owner, key(row))
                } else {
                    self.has(columns.owner, key(row))
                };
                columns.each(row, |kind, used| {
                    if is_ours {
                        self.ours.add(kind, used);
                    } else if knows_offers || kind != ObjectKind::IdnTable {
                        self.theirs.add(kind, used);
                    }
                });
                rows.advance()?;
            }
        }
        Ok(())
    }

    /// Whether an object of the deposit may be in other TLDs' too, though nothing here uses it.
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
        let is_carried = |name: &str| {
            model::relation(name).is_some_and(|relation| relation.origin == Origin::Deposit)
        };
        RowGroups::new(self.dataset, T::relations(), findings, is_carried)
    }

    /// The domain for which the deposit has an object, though it omits the object's sponsor.
    pub fn user_of_omitted(&self, kind: ObjectKind, key: &[u8]) -> Option<&User> {
        self.omissions.user(kind, key)
    }

    /// Whether the feed leaves an object out, as an omitted registrar or with one.
    pub fn omits(&self, kind: ObjectKind, key: &[u8]) -> bool {
        self.omissions.has(kind, key)
    }

    /// Whether an object goes into the deposit.
    pub fn has(&self, kind: ObjectKind, key: &[u8]) -> bool {
        self.belongs(kind, key) && !self.omissions.has(kind, key)
    }

    fn belongs(&self, kind: ObjectKind, key: &[u8]) -> bool {
        let is_theirs = || self.theirs.has(kind, key) || self.dataset.is_used_anywhere(kind, key);
        let lies_in_another =
            || other_zone(self.tld, key).is_some_and(|zone| self.others.contains(zone));
        match kind {
            ObjectKind::Domain | ObjectKind::ReservedName => self.tld.covers(key),
            ObjectKind::Host if self.tld.covers(key) => true,
            _ if self.ours.has(kind, key) || self.listed_here.has(kind, key) => true,
            _ if self.listed_elsewhere.has(kind, key) => false,
            ObjectKind::IdnTable => !is_theirs(),
            _ if !self.has_unused_objects => false,
            _ if self.is_alone => true,
            ObjectKind::Host if lies_in_another() => false,
            _ => !is_theirs(),
        }
    }
}
