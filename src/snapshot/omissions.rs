//! What a TLD's deposit leaves out with the registrars that it omits.

use std::collections::HashMap;

use anyhow::Result;

use super::key_set::KeySet;
use super::reference_columns::ReferenceColumns;
use crate::model::cell::key;
use crate::model::{Dataset, Domain, DomainName, Handle, Object, ObjectKind};

/// The omitted registrars and all that they sponsor, but for what a remaining domain uses.
#[derive(Default)]
pub(super) struct Omissions {
    sponsored: KeySet,
    /// Those of the sponsored hosts and contacts that stay.
    users: HashMap<(ObjectKind, Vec<u8>), User>,
}

/// The first domain, by name, that uses an omitted registrar's host or contact.
pub struct User {
    pub domain: String,
    pub sponsor: Option<Handle>,
}

impl Omissions {
    pub fn survey(dataset: &dyn Dataset, tld: &DomainName, registrars: &[String]) -> Result<Self> {
        let mut omissions = Self::default();
        if !registrars.is_empty() {
            omissions.find_sponsored(dataset, registrars)?;
            omissions.find_users(dataset, tld)?;
            omissions.find_sponsors_of_users(dataset)?;
        }
        Ok(omissions)
    }

    /// Whether an object stays out.
    pub fn has(&self, kind: ObjectKind, key: &[u8]) -> bool {
        self.sponsored.has(kind, key) && self.user(kind, key).is_none()
    }

    /// The domain for which an object stays in, though its sponsor does not.
    pub fn user(&self, kind: ObjectKind, key: &[u8]) -> Option<&User> {
        if self.users.is_empty() {
            return None;
        }
        self.users.get(&(kind, key.to_vec()))
    }

    fn find_sponsored(&mut self, dataset: &dyn Dataset, registrars: &[String]) -> Result<()> {
        for handle in registrars {
            self.sponsored.add(ObjectKind::Registrar, handle);
        }
        for kind in [ObjectKind::Domain, ObjectKind::Host, ObjectKind::Contact] {
            dataset.scan(kind.own(), "registrar", &mut |key, mut cells| {
                let sponsor = cells.value::<Handle>();
                if sponsor.is_some_and(|handle| self.sponsored.has(ObjectKind::Registrar, &*handle))
                {
                    self.sponsored.add(kind, key);
                }
            })?;
        }
        Ok(())
    }

    fn find_users(&mut self, dataset: &dyn Dataset, tld: &DomainName) -> Result<()> {
        let mut remaining = KeySet::default();
        dataset.scan(Domain::own(), "name", &mut |name, _| {
            if tld.covers(name) && !self.sponsored.has(ObjectKind::Domain, name) {
                remaining.add(ObjectKind::Domain, name);
            }
        })?;
        let all = ReferenceColumns::in_deposits().iter();
        for columns in all.filter(|columns| columns.owner == ObjectKind::Domain) {
            let mut rows = dataset.rows(columns.relation)?;
            while let Some(row) = rows.row() {
                let domain = key(row);
                if remaining.has(ObjectKind::Domain, domain) {
                    columns.each(row, |kind, used| self.note_use(kind, used, domain));
                }
                rows.advance()?;
            }
        }
        Ok(())
    }

    fn note_use(&mut self, kind: ObjectKind, used: &[u8], domain: &[u8]) {
        if kind == ObjectKind::Registrar || !self.sponsored.has(kind, used) {
            return;
        }
        if self.user(kind, used).is_none_or(|first| domain < first.domain.as_bytes()) {
            let domain = String::from_utf8_lossy(domain).into_owned();
            self.users.insert((kind, used.to_vec()), User { domain, sponsor: None });
        }
    }

    fn find_sponsors_of_users(&mut self, dataset: &dyn Dataset) -> Result<()> {
        let names = self.users.values().map(|user| user.domain.clone().into_bytes());
        let mut sponsors: HashMap<Vec<u8>, Option<Handle>> =
            names.map(|name| (name, None)).collect();
        dataset.scan(Domain::own(), "registrar", &mut |name, mut cells| {
            if let Some(sponsor) = sponsors.get_mut(name) {
                *sponsor = cells.value();
            }
        })?;
        for user in self.users.values_mut() {
            user.sponsor = sponsors.get(user.domain.as_bytes()).cloned().flatten();
        }
        Ok(())
    }
}
