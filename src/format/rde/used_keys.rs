//! The keys that a deposit's objects have used so far. A registry's tables take each key once, so a
//! salvage keeps the first object that has it.

use anyhow::{Result, ensure};

use super::kinds::DepositObject;
use crate::model::{Contact, Domain, Handle, Host, IdnTable, ObjectKind, Registrar, ReservedName};
use crate::snapshot::KeySet;

/// An object with the keys that are unique in a registry's tables.
pub trait Keyed: DepositObject {
    fn unique_roid(&self) -> Option<&Handle> {
        None
    }
}

impl Keyed for Domain {
    fn unique_roid(&self) -> Option<&Handle> {
        Some(&self.roid)
    }
}

impl Keyed for Host {
    fn unique_roid(&self) -> Option<&Handle> {
        self.roid.as_ref()
    }
}

impl Keyed for Contact {}
impl Keyed for Registrar {}
impl Keyed for ReservedName {}
impl Keyed for IdnTable {}

/// The names, handles and ROIDs that are taken.
#[derive(Default)]
pub struct UsedKeys {
    names: KeySet,
    roids: KeySet,
}

impl UsedKeys {
    /// Gives the object back, unless an earlier one has one of its keys.
    pub fn claim<T: Keyed>(&mut self, object: T) -> Result<T> {
        let kind = T::KIND;
        // Hosts of one name are told apart by their ROIDs.
        let is_taken = kind != ObjectKind::Host && self.names.has(kind, object.key());
        ensure!(!is_taken, "the deposit has another {kind} of this name, which was kept");
        if let Some(roid) = object.unique_roid() {
            ensure!(
                !self.roids.has(kind, &**roid),
                "the deposit has another {kind} with its ROID {roid}, which was kept"
            );
            self.roids.add(kind, &**roid);
        }
        self.names.add(kind, object.key());
        Ok(object)
    }
}
