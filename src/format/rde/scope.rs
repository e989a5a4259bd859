//! Which objects belong in a TLD's deposit: all but those that only other TLDs use.
//!
//! An IDN table goes by who offers it, since a TLD offers tables that none of its domains uses.
//! Where the database does not say who offers which, every deposit has them all.

use std::collections::BTreeSet;

use anyhow::{Context, Result};

use super::kind::{Keys, Kind};
use crate::model::{
    self, Dataset, Domain, DomainName, Handle, IdnTable, Object, Origin, Relation, Text,
};

pub struct Scope<'a> {
    tld: &'a DomainName,
    /// The other TLDs that have domains.
    others: BTreeSet<Text>,
    ours: Keys,
    theirs: Keys,
}

impl<'a> Scope<'a> {
    /// Reads rows and not objects, so that another TLD's bad row cannot fail this one.
    pub fn survey(dataset: &dyn Dataset, tld: &'a DomainName) -> Result<Self> {
        let mut scope =
            Self { tld, others: BTreeSet::new(), ours: Keys::default(), theirs: Keys::default() };
        let depth = tld.split('.').count();
        dataset.scan(Domain::own(), "name", &mut |name, _| {
            if !tld.covers(name) {
                let name = String::from_utf8_lossy(name);
                // Beside co.example, the other is org.example and not all of .example.
                let zones = name.rmatch_indices('.').take(depth).map(|(at, _)| &name[at..]);
                let mut zones = zones.filter(|zone| !tld.ends_with(zone));
                scope.others.extend(zones.next().map(Text::from));
            }
        })?;
        let mut is_offered_elsewhere = false;
        dataset.scan(IdnTable::zones_relation(), "zone", &mut |table, mut cells| {
            let Some(zone) = cells.value::<DomainName>() else { return };
            let is_ours = zone == *tld || tld.covers(&zone);
            is_offered_elsewhere |= !is_ours;
            let offerers = if is_ours { &mut scope.ours } else { &mut scope.theirs };
            offerers.add(Kind::IdnTable, table);
        })?;
        if scope.others.is_empty() && !is_offered_elsewhere {
            return Ok(scope);
        }
        let knows_offers = dataset.count(IdnTable::zones_relation()) > 0;
        let kind_of = |own: &Relation| Kind::ALL.into_iter().find(|kind| kind.noun() == own.name);
        for reference in model::references().filter(|it| it.relation.origin == Origin::Deposit) {
            let (owner, kind) =
                kind_of(reference.owner).zip(kind_of(reference.target)).context("no such kind")?;
            dataset.scan(reference.relation, reference.column, &mut |key, mut cells| {
                let used = match kind {
                    Kind::Host => cells.value::<DomainName>().map(|name| Text::new(&*name)),
                    _ => cells.value::<Handle>().map(|handle| Text::new(&*handle)),
                };
                let users = match scope.has(owner, key) {
                    true => &mut scope.ours,
                    false if kind == Kind::IdnTable && !knows_offers => return,
                    false => &mut scope.theirs,
                };
                used.into_iter().for_each(|used| users.add(kind, used));
            })?;
        }
        Ok(scope)
    }

    /// Whether an object of the deposit is in other TLDs' too, only because nobody uses it.
    pub fn is_spare(&self, kind: Kind, key: &[u8]) -> bool {
        let may_be_shared = match kind {
            Kind::Contact | Kind::Registrar => true,
            Kind::Host => !self.tld.covers(key),
            Kind::Domain | Kind::ReservedName | Kind::IdnTable => false,
        };
        may_be_shared && !self.others.is_empty() && !self.ours.has(kind, key)
    }

    pub fn has(&self, kind: Kind, key: &[u8]) -> bool {
        match kind {
            Kind::Domain | Kind::ReservedName => self.tld.covers(key),
            Kind::IdnTable => self.ours.has(kind, key) || !self.theirs.has(kind, key),
            _ if self.others.is_empty() || self.ours.has(kind, key) => true,
            Kind::Host if self.tld.covers(key) => true,
            Kind::Host if self.others.iter().any(|zone| key.ends_with(zone.as_bytes())) => false,
            _ => !self.theirs.has(kind, key),
        }
    }
}
