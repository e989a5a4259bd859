//! The objects that a full deposit and the differential ones after it leave standing.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::Result;

use super::inventory::{Entry, Inventory};
use crate::model::cell::{Cell, Cells, key};
use crate::model::{BY_IANA_ID, ObjectKind, Rows, Target};
use crate::spool::Sorter;

/// The differential deposits of a chain, laid over its full one. A deposit's place counts from 0.
pub(super) struct Overlay {
    full: Inventory,
    /// By kind. A row has a key, a place, and the object's row unless it is deleted there.
    changes: Vec<Sorter>,
    /// By ROID: the last place that has a host or deletes it, and whether it has it.
    host_roids: HashMap<Vec<u8>, (usize, bool)>,
    /// By what stands for an IANA id: the last place that deletes its registrar.
    deleted_iana_ids: HashMap<Vec<u8>, usize>,
    /// The names that hosts had, each with the place that gave its host another.
    pub former_host_names: HashMap<Vec<u8>, usize>,
}

impl Overlay {
    /// Opens one differential deposit at a time, however long the chain is.
    pub fn new(full: Inventory, differentials: &[PathBuf]) -> Result<Self> {
        let changes = ObjectKind::ALL.map(|_| Sorter::new(&std::env::temp_dir())).into();
        let mut overlay = Self {
            full,
            changes,
            host_roids: HashMap::new(),
            deleted_iana_ids: HashMap::new(),
            former_host_names: HashMap::new(),
        };
        for (place, path) in (1..).zip(differentials) {
            overlay.add(place, &Inventory::open(path)?)?;
        }
        Ok(overlay)
    }

    fn add(&mut self, place: usize, inventory: &Inventory) -> Result<()> {
        let mut row = Vec::new();
        let mut change = |sorter: &mut Sorter, key: &[u8], object: &[u8]| {
            row.clear();
            Cell::Text(key).put(&mut row);
            Cell::Integer(place as i64).put(&mut row);
            row.extend_from_slice(object);
            sorter.push(&row)
        };
        let mut deletions = inventory.deletions()?;
        while let Some(mut cells) = deletions.row().map(Cells) {
            let key = cells.take().bytes();
            match cells.value() {
                Some(Target::HostByRoid) => {
                    self.host_roids.insert(key.to_vec(), (place, false));
                }
                Some(Target::Registrar) if key.starts_with(BY_IANA_ID.as_bytes()) => {
                    self.deleted_iana_ids.insert(key.to_vec(), place);
                }
                Some(Target::DomainByRoid) | None => {}
                Some(target) => {
                    change(&mut self.changes[ObjectKind::from(target) as usize], key, &[])?;
                }
            }
            deletions.advance()?;
        }
        for kind in ObjectKind::ALL {
            let mut objects = inventory.objects(kind)?;
            while let Some(object) = objects.row() {
                change(&mut self.changes[kind as usize], key(object), object)?;
                if kind == ObjectKind::Host {
                    self.host_roids.insert(Entry::of(object).other_key.to_vec(), (place, true));
                }
                objects.advance()?;
            }
        }
        Ok(())
    }

    /// Hands over each object of a kind with the place of its deposit, in the order of their keys.
    /// It can be asked once for each kind.
    pub fn each(&mut self, kind: ObjectKind, mut each: impl FnMut(usize, Entry)) -> Result<()> {
        let Self { full, changes, host_roids, deleted_iana_ids, former_host_names } = self;
        let mut give = |place: usize, row: &[u8]| {
            let entry = Entry::of(row);
            let is_deleted = || deleted_iana_ids.get(entry.other_key).is_some_and(|at| *at > place);
            if kind == ObjectKind::Registrar && is_deleted() {
                return;
            }
            // A host keeps its ROID when it is renamed, and may be deleted by that.
            let later =
                if kind == ObjectKind::Host { host_roids.get(entry.other_key) } else { None };
            match later.filter(|(later, _)| *later > place) {
                Some((later, true)) => {
                    former_host_names.insert(entry.key.to_vec(), *later);
                }
                Some((_, false)) => {}
                None => each(place, entry),
            }
        };
        let mut unchanged = full.objects(kind)?;
        let empty = Sorter::new(&std::env::temp_dir());
        std::mem::replace(&mut changes[kind as usize], empty).groups(
            Latest::add,
            |changed, latest| {
                while let Some(row) = unchanged.row().filter(|row| key(row) <= changed) {
                    if key(row) < changed {
                        give(0, row);
                    }
                    unchanged.advance()?;
                }
                for row in &latest.rows {
                    give(latest.place, row);
                }
                Ok(())
            },
        )?;
        while let Some(row) = unchanged.row() {
            give(0, row);
            unchanged.advance()?;
        }
        Ok(())
    }
}

/// What the last deposit that speaks of one key has under it.
#[derive(Default)]
struct Latest {
    place: usize,
    rows: Vec<Vec<u8>>,
}

impl Latest {
    fn add(&mut self, mut change: Cells) {
        let place = change.integer() as usize;
        if place > self.place {
            *self = Self { place, rows: Vec::new() };
        }
        if place == self.place && !change.0.is_empty() {
            self.rows.push(change.0.to_vec());
        }
    }
}
