//! Which names a document speaks for.
//!
//! A name belongs to the nearest TLD above it that has been loaded from documents of its own. So
//! `shop.co.example` is a name of `example` until the first deposit of `co.example` is loaded.

use std::collections::BTreeMap;

use anyhow::Result;

use crate::model::DomainName;
use crate::store::engine::LoadConnection;
use crate::store::load::position::Position;

/// One TLD among those of a database. Its conditions are SQL, in which a TLD is safe to quote.
pub struct Scope {
    pub tld: DomainName,
    /// The other TLDs that have been loaded.
    pub others: Vec<DomainName>,
}

impl Scope {
    pub fn read(connection: &mut dyn LoadConnection, tld: &DomainName) -> Result<Self> {
        let loaded = Position::read(connection)?.into_iter().map(|position| position.tld);
        Ok(Self { tld: tld.clone(), others: loaded.filter(|other| other != tld).collect() })
    }

    /// The loaded TLDs that lie below this one.
    fn inner(&self) -> impl Iterator<Item = &DomainName> {
        self.others.iter().filter(|other| self.tld.covers(other.as_bytes()))
    }

    pub fn has_inner(&self) -> bool {
        self.inner().next().is_some()
    }

    /// The nearest loaded TLD above this one.
    pub fn outer(&self) -> Option<&DomainName> {
        let above = self.others.iter().filter(|other| other.covers(self.tld.as_bytes()));
        above.max_by_key(|other| other.len())
    }

    /// The condition that a name lies below the TLD, so that its documents may have it.
    pub fn below(&self, name: &str) -> String {
        below_any(name, [&self.tld])
    }

    /// The condition that a name belongs to the TLD.
    pub fn inside(&self, name: &str) -> String {
        if !self.has_inner() {
            return self.below(name);
        }
        format!("({} AND NOT {})", self.below(name), below_any(name, self.inner()))
    }

    /// The condition that a name belongs to another TLD that has been loaded.
    pub fn inside_another(&self, name: &str) -> String {
        format!("(NOT {} AND {})", self.inside(name), below_any(name, &self.others))
    }

    /// The condition that a zone is the TLD, or one whose names belong to it.
    pub fn has_zone(&self, zone: &str) -> String {
        self.inside(&format!("'.' || {zone}"))
    }
}

/// TLDs of one length share a test, since SQLite limits the depth of an expression.
fn below_any<'a>(name: &str, tlds: impl IntoIterator<Item = &'a DomainName>) -> String {
    let mut by_length = BTreeMap::<_, Vec<_>>::new();
    for tld in tlds {
        by_length.entry(tld.len()).or_default().push(format!("'.{tld}'"));
    }
    let tests = by_length.iter().map(|(length, endings)| {
        format!("substr({name}, length({name}) - {length}) IN ({})", endings.join(", "))
    });
    let tests: Vec<_> = tests.collect();
    if tests.is_empty() { "false".to_owned() } else { format!("({})", tests.join(" OR ")) }
}
