//! Which objects belong in a TLD's deposit: all but those that only other TLDs use.
//!
//! An IDN table goes by who offers it, since a TLD offers tables that none of its domains uses.
//! Where the database does not say who offers which, every deposit has them all.

use std::collections::BTreeSet;

use anyhow::{Context, Result};

use super::key_set::KeySet;
use crate::model::{
    self, Dataset, Domain, DomainName, Handle, IdnTable, Object, ObjectKind, Objects, Origin,
    Relation, Text,
};
use crate::support::findings::Findings;

/// The objects of a dataset that belong to one TLD.
pub struct TldShare<'a> {
    dataset: &'a dyn Dataset,
    tld: &'a DomainName,
    /// The other TLDs that have domains.
    others: BTreeSet<Text>,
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
            ours: KeySet::default(),
            theirs: KeySet::default(),
        };
        let depth = tld.split('.').count();
        dataset.scan(Domain::own(), "name", &mut |name, _| {
            if !tld.covers(name) {
                let name = String::from_utf8_lossy(name);
                // Beside co.example, the other is org.example and not all of .example.
                let zones = name.rmatch_indices('.').take(depth).map(|(at, _)| &name[at..]);
                let mut zones = zones.filter(|zone| !tld.ends_with(zone));
                share.others.extend(zones.next().map(Text::from));
            }
        })?;
        let mut is_offered_elsewhere = false;
        dataset.scan(IdnTable::zones_relation(), "zone", &mut |table, mut cells| {
            let Some(zone) = cells.value::<DomainName>() else { return };
            let is_ours = zone == *tld || tld.covers(&zone);
            is_offered_elsewhere |= !is_ours;
            let offerers = if is_ours { &mut share.ours } else { &mut share.theirs };
            offerers.add(ObjectKind::IdnTable, table);
        })?;
        if share.others.is_empty() && !is_offered_elsewhere {
            return Ok(share);
        }
        let knows_offers = dataset.count(IdnTable::zones_relation()) > 0;
        let kind_of =
            |own: &Relation| ObjectKind::ALL.into_iter().find(|kind| kind.noun() == own.name);
        for reference in model::references().filter(|it| it.relation.origin == Origin::Deposit) {
            let (owner, kind) =
                kind_of(reference.owner).zip(kind_of(reference.target)).context("no such kind")?;
            dataset.scan(reference.relation, reference.column, &mut |key, mut cells| {
                let used = match kind {
                    ObjectKind::Host => cells.value::<DomainName>().map(|name| Text::new(&*name)),
                    _ => cells.value::<Handle>().map(|handle| Text::new(&*handle)),
                };
                let users = match share.has(owner, key) {
                    true => &mut share.ours,
                    false if kind == ObjectKind::IdnTable && !knows_offers => return,
                    false => &mut share.theirs,
                };
                used.into_iter().for_each(|used| users.add(kind, used));
            })?;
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
        may_be_shared && !self.others.is_empty() && !self.ours.has(kind, key)
    }

    /// Hands over each of its objects of a `kind` in the order of their keys, without the relations
    /// that only an operator fills.
    pub fn each<T: Object>(
        &self,
        kind: ObjectKind,
        findings: &Findings,
        each: impl FnMut(&mut T) -> Result<()>,
    ) -> Result<()> {
        let is_carried =
            |name: &str| model::relation(name).is_some_and(|it| it.origin == Origin::Deposit);
        Objects::with(self.dataset, findings, is_carried)?.each(|key| self.has(kind, key), each)
    }

    fn has(&self, kind: ObjectKind, key: &[u8]) -> bool {
        match kind {
            ObjectKind::Domain | ObjectKind::ReservedName => self.tld.covers(key),
            ObjectKind::IdnTable => self.ours.has(kind, key) || !self.theirs.has(kind, key),
            _ if self.others.is_empty() || self.ours.has(kind, key) => true,
            ObjectKind::Host if self.tld.covers(key) => true,
            ObjectKind::Host if self.others.iter().any(|zone| key.ends_with(zone.as_bytes())) => {
                false
            }
            _ => !self.theirs.has(kind, key),
        }
    }
}
