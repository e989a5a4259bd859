//! Following a domain's references, whether from the domain itself or from its notes.
//!
//! An object's XML depends on its own rows, and on what its references lead to. So its notes list
//! those references, with a digest of where they led. Following them again marks what the set must
//! hold, and shows whether the XML would be the same.

use std::collections::{BTreeMap, BTreeSet};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::index::{HostEntry, Index, RegistrarEntry};
use crate::model::cell::{Cell, Cells};
use crate::model::{DomainName, Handle, IpAddress, Value};

/// What a reference leads to. A domain's registrar comes first, and glue follows its host.
#[derive(Clone, Copy)]
pub enum LinkTarget {
    Registrar,
    Contact,
    Host,
    Glue,
}

impl LinkTarget {
    #[inline]
    pub fn put(self, key: &str, links: &mut Vec<u8>) {
        links.push(self as u8);
        Cell::from(key).put(links);
    }

    #[inline]
    fn all(links: &[u8]) -> impl Iterator<Item = (Self, &[u8])> {
        let mut cells = Cells(links);
        std::iter::from_fn(move || {
            let kinds = [Self::Registrar, Self::Contact, Self::Host, Self::Glue];
            Some((*kinds.get(usize::from(*cells.0.split_off_first()?))?, cells.take().bytes()))
        })
    }
}

/// What a domain's or a contact's fingerprint keeps of it.
#[derive(Default)]
pub struct Notes<'a> {
    /// Of where its references led.
    pub digest: u64,
    /// What it counts for in the census.
    pub shape: &'a [u8],
    pub links: &'a [u8],
}

impl<'a> Notes<'a> {
    #[inline]
    pub fn read(notes: &'a [u8]) -> Self {
        let mut cells = Cells(notes);
        Self { digest: cells.integer() as u64, shape: cells.take().bytes(), links: cells.0 }
    }

    #[inline]
    pub fn put(&self, notes: &mut Vec<u8>) {
        Cell::Integer(self.digest as i64).put(notes);
        Cell::Text(self.shape).put(notes);
        notes.extend_from_slice(self.links);
    }
}

/// Looks up and marks what one domain refers to.
pub struct Resolver<'a> {
    index: &'a Index,
    mark: u32,
    /// Of all that it has found.
    pub digest: u64,
    pub needs: DomainNeeds,
}

/// What is still to be done for a domain when its turn comes.
#[derive(Clone, Copy, Default)]
pub struct DomainNeeds {
    /// It has something for [`Unindexed`].
    pub has_unindexed: bool,
    /// It belongs in an incremental set even if its XML is as it was.
    pub has_renamed_host: bool,
}

impl<'a> Resolver<'a> {
    pub fn new(index: &'a Index, mark: u32) -> Self {
        Self { index, mark, digest: 0, needs: DomainNeeds::default() }
    }

    #[inline]
    fn note(&mut self, found: u64) {
        self.digest = xxh3_64_with_seed(&found.to_le_bytes(), self.digest);
    }

    #[inline]
    pub fn registrar(&mut self, handle: &[u8]) -> Option<&'a RegistrarEntry> {
        let entry = self.index.registrar(handle);
        self.note(entry.map_or(0, |entry| entry.digest));
        self.needs.has_unindexed |= entry.is_none();
        if let Some(entry) = entry {
            entry.marks.add(self.mark);
        }
        entry
    }

    /// Says whether it exists.
    #[inline]
    pub fn contact(&mut self, handle: &[u8]) -> bool {
        let sponsor = self.index.mark_contact(handle, self.mark);
        self.note(sponsor.is_some().into());
        if let Some(sponsor) = sponsor {
            sponsor.marks.add(self.mark);
        }
        sponsor.is_some()
    }

    /// None for a name server that is no host object.
    #[inline]
    pub fn host(&mut self, name: &[u8]) -> Option<&'a HostEntry> {
        let entry = self.index.host(name);
        self.note(entry.map_or(0, |entry| entry.digest));
        self.needs.has_unindexed |= entry.is_none();
        self.needs.has_renamed_host |= entry.is_some_and(|entry| entry.may_be_renamed);
        if let Some(entry) = entry.filter(|entry| entry.marks.add(self.mark)) {
            self.index.at(entry.registrar).marks.add(self.mark);
        }
        entry
    }

    /// Looks up and marks all that a domain's noted `links` lead to.
    #[inline]
    pub fn follow(mut self, links: &[u8]) -> Self {
        for (link, key) in LinkTarget::all(links) {
            match link {
                LinkTarget::Registrar => {
                    self.registrar(key);
                }
                LinkTarget::Contact => {
                    self.contact(key);
                }
                LinkTarget::Host => {
                    self.host(key);
                }
                LinkTarget::Glue => self.needs.has_unindexed = true,
            }
        }
        self
    }
}

/// What only the domains tell of. It is gathered in their order.
#[derive(Default)]
pub struct Unindexed {
    /// Name servers that are no host object, each with the registrar of the first domain that uses
    /// it, and its marks.
    pub hosts: BTreeMap<DomainName, (u32, u32)>,
    pub glue: BTreeMap<DomainName, BTreeSet<IpAddress>>,
    /// The registrars of those, and the ones that do not exist, each with its marks.
    registrars: Vec<(Option<Handle>, u32)>,
    places: BTreeMap<Vec<u8>, u32>,
}

impl Unindexed {
    /// Notes what a domain's `links` lead to that the index lacks.
    pub fn add(&mut self, index: &Index, links: &[u8], mark: u32) {
        let mut registrar = 0;
        let mut host = None;
        for (link, key) in LinkTarget::all(links) {
            let text = str::from_utf8(key).unwrap_or_default();
            match link {
                LinkTarget::Registrar => {
                    registrar = self.places.get(key).copied().unwrap_or_else(|| {
                        self.places.insert(key.to_vec(), self.registrars.len() as u32);
                        self.registrars.push((Handle::from_text(text), 0));
                        self.registrars.len() as u32 - 1
                    });
                    self.registrars[registrar as usize].1 |= mark;
                }
                LinkTarget::Contact => {}
                LinkTarget::Host => {
                    host = DomainName::parse(text);
                    if let (Some(name), None) = (&host, index.host(key)) {
                        self.hosts.entry(name.clone()).or_insert((registrar, 0)).1 |= mark;
                    }
                }
                LinkTarget::Glue => {
                    if let Some(host) = &host {
                        self.glue
                            .entry(host.clone())
                            .or_default()
                            .extend(IpAddress::from_text(text));
                    }
                }
            }
        }
    }

    /// Enters and marks its registrars, and gives the place of each in the index.
    pub fn enter_registrars(&mut self, index: &mut Index) -> Vec<u32> {
        for (registrar, marks) in self.hosts.values() {
            self.registrars[*registrar as usize].1 |= marks;
        }
        let enter = |(handle, marks): &(Option<Handle>, u32)| {
            let place = index.enter(handle.as_ref());
            index.at(place).marks.add(*marks);
            place
        };
        self.registrars.iter().map(enter).collect()
    }
}
