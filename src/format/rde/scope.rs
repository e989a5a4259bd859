//! Which objects belong in a TLD's deposit: all but those that only other TLDs use.

use std::collections::BTreeSet;

use anyhow::{Context, Result};

use super::kind::{Keys, Kind};
use crate::model::{self, Dataset, Domain, DomainName, Handle, Object, Text};

const REGISTRARS: [&str; 3] = ["registrar", "created_by", "updated_by"];
const PARTIES: [&str; 2] = ["requested_by", "acted_by"];

/// The owner, its relation, the columns that refer, and to what. An owner's own place is settled
/// before what it refers to.
const USES: [(Kind, &str, &[&str], Kind); 10] = [
    (Kind::Domain, "domain", &["registrant"], Kind::Contact),
    (Kind::Domain, "domain_contact", &["contact"], Kind::Contact),
    (Kind::Domain, "domain_nameserver", &["host"], Kind::Host),
    (Kind::Domain, "domain", &["idn_table"], Kind::IdnTable),
    (Kind::ReservedName, "reserved_name", &["idn_table"], Kind::IdnTable),
    (Kind::Domain, "domain", &REGISTRARS, Kind::Registrar),
    (Kind::Domain, "domain_transfer", &PARTIES, Kind::Registrar),
    (Kind::Host, "host", &REGISTRARS, Kind::Registrar),
    (Kind::Contact, "contact", &REGISTRARS, Kind::Registrar),
    (Kind::Contact, "contact_transfer", &PARTIES, Kind::Registrar),
];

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
        for (owner, relation, columns, kind) in
            USES.into_iter().filter(|_| !scope.others.is_empty()).collect::<Vec<_>>()
        {
            for column in columns {
                dataset.scan(
                    model::relation(relation).context("no such relation")?,
                    column,
                    &mut |key, mut cells| {
                        let used = match kind {
                            Kind::Host => cells.value::<DomainName>().map(|name| Text::new(&*name)),
                            _ => cells.value::<Handle>().map(|handle| Text::new(&*handle)),
                        };
                        let users =
                            if scope.has(owner, key) { &mut scope.ours } else { &mut scope.theirs };
                        used.into_iter().for_each(|used| users.add(kind, used));
                    },
                )?;
            }
        }
        Ok(scope)
    }

    pub fn has(&self, kind: Kind, key: &[u8]) -> bool {
        match kind {
            Kind::Domain | Kind::ReservedName => self.tld.covers(key),
            _ if self.others.is_empty() || self.ours.has(kind, key) => true,
            Kind::Host if self.tld.covers(key) => true,
            Kind::Host if self.others.iter().any(|zone| key.ends_with(zone.as_bytes())) => false,
            _ => !self.theirs.has(kind, key),
        }
    }
}
