//! What exists, and what the domains lead to.
//!
//! Domains come first in a set, so their references are resolved before the objects referred to
//! are read. Any thread may look an object up and mark it.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use anyhow::{Result, ensure};
use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::contacts::Contacts;
use super::id;
use crate::format::fingerprint::{EarlierSets, Fingerprint};
use crate::model::cell::key;
use crate::model::{
    Contact, Dataset, Handle, Host, Object, ObjectKind, Registrar, Role, Text, Value,
};

/// The object belongs in the full set.
pub const USED: u32 = 1 << 30;
/// A changed object leads to it.
pub const PINNED: u32 = 1 << 31;
/// Stands for the registrar of an object that names none, since the DTD requires one.
pub const NO_REGISTRAR: &str = "unknown";

/// The hosts, contacts and registrars of a dataset, each marked once a domain leads to it.
pub struct Index {
    /// The number of each is its marks and a place in `registrars`.
    contacts: Contacts,
    hosts: HashMap<Box<[u8]>, HostEntry>,
    pub registrars: Vec<RegistrarEntry>,
    places: HashMap<Box<[u8]>, u32>,
}

/// Any of [`USED`] and [`PINNED`].
#[derive(Default)]
pub struct Marks(AtomicU32);

/// A contact's marks as they were when it was looked up, and the place of its registrar.
#[derive(Clone, Copy, Default)]
pub struct ContactEntry {
    pub marks: u32,
    pub registrar: u32,
}

/// A host object's identifier, sponsor and marks.
pub struct HostEntry {
    pub id: Text,
    /// Changes when `id` does, and is never zero.
    pub digest: u64,
    pub registrar: u32,
    pub marks: Marks,
    /// Its domains must be sent again: see [`Index::note_renamed_hosts`].
    pub may_be_renamed: bool,
}

/// A registrar that exists, or that something refers to.
pub struct RegistrarEntry {
    pub handle: Handle,
    pub id: Text,
    /// Changes when `id` does, and is zero if the registrar does not exist.
    pub digest: u64,
    pub marks: Marks,
    contacts: Vec<Handle>,
}

impl Marks {
    #[inline]
    pub fn get(&self) -> u32 {
        self.0.load(Relaxed)
    }

    /// Says whether the mark is new.
    #[inline]
    pub fn add(&self, mark: u32) -> bool {
        // Most are marked already, and a write would take the line from the other cores' caches.
        self.get() & mark != mark && self.0.fetch_or(mark, Relaxed) & mark != mark
    }
}

impl RegistrarEntry {
    pub fn exists(&self) -> bool {
        self.digest != 0
    }
}

fn digest(id: &str) -> u64 {
    xxh3_64(id.as_bytes()) | 1
}

impl Index {
    /// Reads the keys and sponsors of the hosts, contacts and registrars. Nothing is marked yet.
    pub fn build(dataset: &dyn Dataset) -> Result<Self> {
        let mut index = Self {
            contacts: Contacts::with_room(dataset.count(Contact::own()).try_into()?),
            hosts: HashMap::default(),
            registrars: Vec::new(),
            places: HashMap::default(),
        };
        let handle = |key: &[u8]| Handle::from_text(&String::from_utf8_lossy(key));
        dataset.scan(Registrar::own(), "iana_id", &mut |key, mut cells| {
            let Some(handle) = handle(key) else { return };
            let id = id::registrar(&handle, cells.value());
            let place = index.enter(Some(&handle));
            let entry = &mut index.registrars[place as usize];
            entry.digest = digest(&id);
            entry.id = id;
        })?;
        for links in Registrar::relations().iter().filter(|r| r.name == "registrar_contact") {
            dataset.scan(links, "contact", &mut |key, mut cells| {
                let place = handle(key).and_then(|handle| index.places.get(handle.as_bytes()));
                if let (
                    Some(place),
                    Some(contact),
                    Some(Role::Admin | Role::Tech | Role::Billing),
                ) = (place, cells.value(), cells.value())
                {
                    index.registrars[*place as usize].contacts.push(contact);
                }
            })?;
        }
        dataset.scan(Host::own(), "roid", &mut |key, mut cells| {
            let id = match cells.value::<Handle>() {
                Some(roid) => id::encode(id::HOST, &roid),
                None => id::encode(id::HOST_NAME, &String::from_utf8_lossy(key)),
            };
            let digest = digest(&id);
            let registrar = index.enter(cells.value().as_ref());
            let entry =
                HostEntry { id, digest, registrar, marks: Marks::default(), may_be_renamed: false };
            index.hosts.insert(key.into(), entry);
        })?;
        dataset.scan(Contact::own(), "registrar", &mut |key, mut cells| {
            let known = index.places.get({ cells }.take().bytes()).copied();
            let place = known.unwrap_or_else(|| index.enter(cells.value().as_ref()));
            index.contacts.insert(key, place);
        })?;
        ensure!(index.registrars.len() < USED as usize, "there are too many registrars");
        Ok(index)
    }

    /// Notes each host that an earlier set did not have under its name.
    ///
    /// A domain's XML stays the same when its host is renamed. A copy of several TLDs keeps name
    /// servers by name, so it loses that link if another TLD's set comes first and gives the old
    /// name to another host. Sending the domain again makes the order of the sets not matter.
    pub fn note_renamed_hosts(
        &mut self,
        dataset: &dyn Dataset,
        earlier: EarlierSets,
    ) -> Result<()> {
        let mut cursor = earlier.cursor(ObjectKind::Host)?;
        let mut rows = dataset.rows(Host::own())?;
        while let Some(name) = rows.row().map(key) {
            let earlier_id = cursor.find(name)?.map(|row| Fingerprint::read(row).id);
            if let Some(entry) = self.hosts.get_mut(name) {
                entry.may_be_renamed = earlier_id != Some(entry.id.as_bytes());
            }
            rows.advance()?;
        }
        Ok(())
    }

    /// The place of a registrar, which is entered as missing if it is new.
    pub fn enter(&mut self, handle: Option<&Handle>) -> u32 {
        let Some(handle) = handle else {
            return self.enter(Handle::from_text(NO_REGISTRAR).as_ref());
        };
        if let Some(place) = self.places.get(handle.as_bytes()) {
            return *place;
        }
        let place = self.registrars.len() as u32;
        self.registrars.push(RegistrarEntry {
            handle: handle.clone(),
            id: id::registrar(handle, None),
            digest: 0,
            marks: Marks::default(),
            contacts: Vec::new(),
        });
        self.places.insert(handle.as_bytes().into(), place);
        place
    }

    #[inline]
    pub fn registrar(&self, handle: &[u8]) -> Option<&RegistrarEntry> {
        self.places.get(handle).map(|place| self.at(*place))
    }

    /// The registrar at a place that this index has given out.
    #[inline]
    pub fn at(&self, place: u32) -> &RegistrarEntry {
        &self.registrars[place as usize]
    }

    #[inline]
    pub fn host(&self, name: &[u8]) -> Option<&HostEntry> {
        self.hosts.get(name)
    }

    #[inline]
    pub fn contact(&self, handle: &[u8]) -> Option<ContactEntry> {
        let number = self.contacts.get(handle)?;
        Some(ContactEntry { marks: number & (USED | PINNED), registrar: number & !(USED | PINNED) })
    }

    /// Marks a contact if it exists, and gives its registrar.
    #[inline]
    pub fn mark_contact(&self, handle: &[u8], mark: u32) -> Option<&RegistrarEntry> {
        Some(self.at(self.contacts.add_bits(handle, mark)? & !(USED | PINNED)))
    }

    /// Marks the contacts of the marked registrars, those contacts' registrars, and so on.
    pub fn spread(&self, mark: u32) {
        let mut waiting: Vec<_> = self.registrars.iter().collect();
        waiting.retain(|entry| entry.marks.get() & mark != 0);
        while let Some(entry) = waiting.pop() {
            let sponsors = entry
                .contacts
                .iter()
                .filter_map(|handle| self.mark_contact(handle.as_bytes(), mark));
            waiting.extend(sponsors.filter(|sponsor| sponsor.marks.add(mark)));
        }
    }
}
