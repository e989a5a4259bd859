//! What exists, and what the domains lead to.
//!
//! Domains come first in a set, so their references are resolved before the objects referred to
//! are read.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use anyhow::{Result, ensure};
use foldhash::HashMap;

use super::contacts::Contacts;
use super::id;
use crate::model::{
    Contact, Dataset, DomainName, Handle, Host, IpAddress, Object, Registrar, Role, Text, Value,
};

/// The object belongs in the full set.
pub const USED: u32 = 1 << 30;
/// A changed object leads to it.
pub const PINNED: u32 = 1 << 31;

/// Stands for the registrar of an object that names none, since the DTD requires one.
const NO_REGISTRAR: &str = "unknown";

/// The hosts, contacts and registrars of a dataset, each marked once a domain leads to it.
pub struct Index {
    /// The number of each is its marks and a place in `registrars`.
    pub contacts: Arc<Contacts>,
    pub hosts: HashMap<Text, HostEntry>,
    /// Name servers that are no host object.
    pub unregistered: BTreeMap<DomainName, HostEntry>,
    pub registrars: Vec<RegistrarEntry>,
    places: HashMap<Handle, u32>,
}

/// A name server's identifier, sponsor and marks, and the glue that domains give it.
pub struct HostEntry {
    pub id: Text,
    pub registrar: u32,
    pub marks: u32,
    pub glue: BTreeSet<IpAddress>,
}

/// A registrar that exists, or that something refers to.
pub struct RegistrarEntry {
    pub handle: Handle,
    pub id: Text,
    pub exists: bool,
    pub marks: u32,
    contacts: Vec<Handle>,
}

impl Index {
    pub fn build(dataset: &dyn Dataset) -> Result<Self> {
        let mut index = Self {
            contacts: Arc::new(Contacts::with_room(0)),
            hosts: HashMap::default(),
            unregistered: BTreeMap::new(),
            registrars: Vec::new(),
            places: HashMap::default(),
        };
        let handle = |key: &[u8]| Handle::from_text(&String::from_utf8_lossy(key));
        dataset.scan(Registrar::own(), "iana_id", &mut |key, mut cells| {
            let Some(handle) = handle(key) else { return };
            let place = index.registrar(Some(&handle));
            let entry = &mut index.registrars[place as usize];
            (entry.id, entry.exists) = (id::registrar(&handle, cells.value()), true);
        })?;
        for links in Registrar::relations().iter().filter(|r| r.name == "registrar_contact") {
            dataset.scan(links, "contact", &mut |key, mut cells| {
                let place = handle(key).and_then(|handle| index.places.get(&handle));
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
            let name = Text::from_utf8_lossy(key);
            let id = match cells.value::<Handle>() {
                Some(roid) => id::encode(id::HOST, &roid),
                None => id::encode(id::HOST_NAME, &name),
            };
            let registrar = index.registrar(cells.value().as_ref());
            index.hosts.insert(name, HostEntry { id, registrar, marks: 0, glue: BTreeSet::new() });
        })?;
        let mut contacts = Contacts::with_room(dataset.count(Contact::own()).try_into()?);
        dataset.scan(Contact::own(), "registrar", &mut |key, mut cells| {
            contacts.insert(key, index.registrar(cells.value().as_ref()));
        })?;
        index.contacts = Arc::new(contacts);
        ensure!(index.registrars.len() < USED as usize, "there are too many registrars");
        Ok(index)
    }

    /// The place of a registrar, which is entered as missing if it is new.
    pub fn registrar(&mut self, handle: Option<&Handle>) -> u32 {
        let Some(handle) = handle else {
            return self.registrar(Handle::from_text(NO_REGISTRAR).as_ref());
        };
        if let Some(place) = self.places.get(handle) {
            return *place;
        }
        let (place, id) = (self.registrars.len() as u32, id::registrar(handle, None));
        let entry = RegistrarEntry {
            handle: handle.clone(),
            id,
            exists: false,
            marks: 0,
            contacts: vec![],
        };
        self.registrars.push(entry);
        self.places.insert(handle.clone(), place);
        place
    }

    pub fn contact_marks(&self, handle: &[u8]) -> u32 {
        self.contacts.get(handle).unwrap_or(0) & (USED | PINNED)
    }

    /// Marks a contact and all that it leads to, and says whether it exists.
    #[inline]
    pub fn mark_contact(&mut self, handle: &Handle, mark: u32) -> bool {
        self.mark_contact_alone(handle, mark)
            .map(|place| self.mark_registrar(place, mark))
            .is_some()
    }

    #[inline]
    fn mark_contact_alone(&self, handle: &Handle, mark: u32) -> Option<u32> {
        Some(self.contacts.add_bits(handle.as_bytes(), mark)? & !(USED | PINNED))
    }

    /// Marks a registrar, its contacts, their registrars, and so on.
    #[inline]
    pub fn mark_registrar(&mut self, place: u32, mark: u32) {
        let (mut next, mut waiting) = (Some(place), Vec::new());
        while let Some(place) = next {
            let entry = &mut self.registrars[place as usize];
            if entry.marks & mark == 0 {
                entry.marks |= mark;
                for contact in entry.contacts.clone() {
                    waiting.extend(self.mark_contact_alone(&contact, mark));
                }
            }
            next = waiting.pop();
        }
    }

    /// Marks a name server and its registrar. One that is no host object takes the `registrar`
    /// of the first domain that uses it. Returns it, and whether it is a host object.
    pub fn mark_host(&mut self, name: &DomainName, registrar: u32, mark: u32) -> (Text, bool) {
        let (entry, is_object) = match self.hosts.get_mut(&**name) {
            Some(entry) => (entry, true),
            None => {
                let entry = self.unregistered.entry(name.clone()).or_insert_with(|| {
                    let id = id::encode(id::HOST_NAME, name);
                    HostEntry { id, registrar, marks: 0, glue: BTreeSet::new() }
                });
                (entry, false)
            }
        };
        entry.marks |= mark;
        let (id, registrar) = (entry.id.clone(), entry.registrar);
        self.mark_registrar(registrar, mark);
        (id, is_object)
    }

    pub fn host_marks(&self, name: &[u8]) -> u32 {
        str::from_utf8(name).ok().and_then(|name| self.hosts.get(name)).map_or(0, |host| host.marks)
    }
}
