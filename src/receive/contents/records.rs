//! The changes of several documents, sorted by the keys of their objects.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::Result;

use crate::model::cell::{Cell, Cells};
use crate::model::{BY_IANA_ID, Change, Domain, Host, Object, ObjectKind, Target, Text, Value};
use crate::spool::Sorter;

pub const NAME_SERVERS: &str = "domain_nameserver";

/// What one document says under one key.
pub struct Record {
    pub document: usize,
    pub action: Action,
    /// The ROID, or what else the object can be named by.
    pub alias: Text,
    /// Each as two cells: the index of its relation, and the row.
    pub rows: Vec<u8>,
}

/// What a record does to its object.
#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Delete,
    Replace,
    /// It has further rows for the object of the same document.
    Extend,
    /// As `Extend`, with a name server's ROID in the place of its name.
    ExtendByRoid,
}

impl Action {
    const ALL: [Self; 4] = [Self::Delete, Self::Replace, Self::Extend, Self::ExtendByRoid];
}

/// What a document of changes says of objects by their aliases.
#[derive(Default)]
pub struct Aliases {
    pub deleted: HashSet<(ObjectKind, Text)>,
    /// The name that each has in the document.
    pub names: HashMap<(ObjectKind, Text), Text>,
}

/// The records of every document that has been read.
pub struct Records {
    sorters: BTreeMap<ObjectKind, Sorter>,
    /// By document.
    pub aliases: Vec<Aliases>,
    /// Whether any domain gives a name server by its ROID.
    pub has_hosts_by_roid: bool,
    /// Whether the document that is being read may hold changes.
    is_partial: bool,
    record: Vec<u8>,
}

impl Records {
    pub fn new() -> Self {
        Self {
            sorters: BTreeMap::new(),
            aliases: Vec::new(),
            has_hosts_by_roid: false,
            is_partial: true,
            record: Vec::new(),
        }
    }

    /// Gives the number of the document whose changes come next.
    pub fn begin(&mut self, is_partial: bool) -> usize {
        self.is_partial = is_partial;
        self.aliases.push(Aliases::default());
        self.aliases.len() - 1
    }

    /// A domain that is not `wanted` is taken as deleted, which saves its space.
    pub fn take(&mut self, change: Change, wanted: impl Fn(&Domain) -> bool) -> Result<()> {
        use ObjectKind as Kind;
        match change {
            Change::Domain(domain) if wanted(domain) => {
                self.replace(Kind::Domain, &domain.name, &domain.roid, domain)
            }
            Change::Domain(_) if !self.is_partial => Ok(()),
            Change::Domain(domain) => self.add(Kind::Domain, &domain.name, Action::Delete, "", &[]),
            Change::Host(host) => {
                self.replace(Kind::Host, &host.name, host.roid.as_deref().unwrap_or(""), host)
            }
            Change::Contact(contact) => self.replace(Kind::Contact, &contact.handle, "", contact),
            Change::Registrar(registrar) => {
                let alias = registrar.iana_id.map(|id| format!("{BY_IANA_ID}{id}"));
                let alias = alias.unwrap_or_default();
                self.replace(Kind::Registrar, &registrar.handle, &alias, registrar)
            }
            Change::ReservedName(it) => self.replace(Kind::ReservedName, &it.name, "", it),
            Change::IdnTable(table) => self.replace(Kind::IdnTable, &table.id, "", table),
            Change::Namesake(name, namesake) => {
                let host = Host { namesakes: vec![namesake.clone()], ..Host::new(name.clone()) };
                self.add(Kind::Host, name, Action::Extend, "", &rows_of(&host, 1))
            }
            Change::NameServerByRoid { domain, position, roid } => {
                self.has_hosts_by_roid = true;
                let mut row = Vec::new();
                domain.put(&mut row);
                position.put(&mut row);
                roid.put(&mut row);
                let mut rows = Vec::new();
                put_row(name_servers_index(), &row, &mut rows);
                self.add(Kind::Domain, domain, Action::ExtendByRoid, "", &rows)
            }
            Change::Deleted(target, key) => self.delete(target, key),
            Change::Zone(_)
            | Change::NameServerRoid { .. }
            | Change::Header(..)
            | Change::LeftOut(_) => Ok(()),
        }
    }

    fn delete(&mut self, target: Target, key: Text) -> Result<()> {
        let is_alias = matches!(target, Target::DomainByRoid | Target::HostByRoid)
            || target == Target::Registrar && key.starts_with(BY_IANA_ID);
        match self.aliases.last_mut() {
            Some(aliases) if is_alias => drop(aliases.deleted.insert((target.into(), key))),
            _ => self.add(target.into(), &key, Action::Delete, "", &[])?,
        }
        Ok(())
    }

    fn replace(
        &mut self,
        kind: ObjectKind,
        key: &str,
        alias: &str,
        it: &impl Object,
    ) -> Result<()> {
        let is_roid = kind != ObjectKind::Registrar && !alias.is_empty();
        if let Some(aliases) = self.aliases.last_mut().filter(|_| self.is_partial && is_roid) {
            aliases.names.insert((kind, alias.into()), key.into());
        }
        self.add(kind, key, Action::Replace, alias, &rows_of(it, 0))
    }

    fn add(
        &mut self,
        kind: ObjectKind,
        key: &str,
        action: Action,
        alias: &str,
        rows: &[u8],
    ) -> Result<()> {
        self.push(kind, key, self.aliases.len() - 1, action, alias, rows)
    }

    fn push(
        &mut self,
        kind: ObjectKind,
        key: &str,
        document: usize,
        action: Action,
        alias: &str,
        rows: &[u8],
    ) -> Result<()> {
        self.record.clear();
        let [document, action] = [document as i64, action as i64].map(Cell::Integer);
        for cell in [key.into(), document, action, alias.into(), Cell::Text(rows)] {
            cell.put(&mut self.record);
        }
        let sorter = self.sorters.entry(kind).or_insert_with(|| Sorter::new(&std::env::temp_dir()));
        sorter.push(&self.record)
    }

    /// Puts back a record that [`drain`] has given, for another pass.
    pub fn restore(&mut self, kind: ObjectKind, key: &str, record: &Record) -> Result<()> {
        self.push(kind, key, record.document, record.action, &record.alias, &record.rows)
    }

    /// Takes out the records of a kind, for [`drain`].
    pub fn remove(&mut self, kind: ObjectKind) -> Option<Sorter> {
        self.sorters.remove(&kind)
    }
}

/// Hands over the records of each key, in the order of the keys.
pub fn drain(
    sorter: Option<Sorter>,
    mut each: impl FnMut(&str, &[Record]) -> Result<()>,
) -> Result<()> {
    let Some(sorter) = sorter else { return Ok(()) };
    let gather = |records: &mut Vec<Record>, mut cells: Cells| {
        records.push(Record {
            document: cells.integer() as usize,
            action: Action::ALL[cells.integer() as usize],
            alias: cells.take().text().unwrap_or_default().into(),
            rows: cells.take().bytes().to_vec(),
        });
    };
    sorter.groups(gather, |key, records| each(&String::from_utf8_lossy(key), &records))
}

/// Leaves out the relations that come before the one at `start`.
fn rows_of(object: &impl Object, start: usize) -> Vec<u8> {
    let mut rows = Vec::new();
    object.write(&mut Vec::new(), &mut |index, row| {
        if index >= start {
            put_row(index, row, &mut rows);
        }
    });
    rows
}

fn put_row(relation: usize, row: &[u8], rows: &mut Vec<u8>) {
    Cell::Integer(relation as i64).put(rows);
    Cell::Text(row).put(rows);
}

fn name_servers_index() -> usize {
    Domain::relations().iter().take_while(|relation| relation.name != NAME_SERVERS).count()
}
