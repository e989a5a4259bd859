//! Taking an inventory of a deposit as it is read, or of a copy.

use std::path::Path;

use anyhow::Result;

use super::inventory::{DELETIONS, KIND, POLICIES, SHARED, TOTALS, roid_reference};
use crate::format::rde::rules::policy;
use crate::model::cell::{Cell, put_length};
use crate::model::{
    BY_IANA_ID, Change, Dataset, Domain, DomainName, Handle, Host, Object, ObjectKind, Objects,
    POLICY_TOTAL, Policy, Totals, Zone,
};
use crate::snapshot::{ReferenceColumns, ShareOptions, TldShare};
use crate::spool::{ArchiveWriter, Batch};
use crate::support::findings::Findings;

const BATCH_BYTES: usize = 4 << 20;

/// Makes an inventory of the changes that it is shown, in any order.
pub struct InventoryWriter {
    archive: ArchiveWriter,
    /// By kind.
    objects: [Batch; ObjectKind::ALL.len()],
    deletions: Batch,
    policies: Option<Vec<Policy>>,
    /// The name servers that the next domain gives by their ROIDs.
    host_roids: Vec<Handle>,
    /// The names that it has for some of those.
    resolved: Vec<DomainName>,
    row: Vec<u8>,
    scratch: Vec<u8>,
}

impl InventoryWriter {
    /// Nothing appears in the folder of `path` until the inventory is committed.
    pub fn create(path: &Path) -> Result<Self> {
        Ok(Self {
            archive: ArchiveWriter::create(path, KIND)?,
            objects: Default::default(),
            deletions: Batch::default(),
            policies: None,
            host_roids: Vec::new(),
            resolved: Vec::new(),
            row: Vec::new(),
            scratch: Vec::new(),
        })
    }

    pub fn take(&mut self, change: &Change) -> Result<()> {
        match change {
            Change::Domain(domain) => self.domain(domain),
            Change::Host(host) => self.host(host),
            Change::Namesake(name, namesake) => self.host(&namesake.host(name)),
            Change::Contact(contact) => {
                let lacking = policy::CONTACTS.lacking(contact);
                self.begin(&contact.handle, contact.roid.as_deref(), lacking, "");
                self.end(*contact, ObjectKind::Contact)
            }
            Change::Registrar(registrar) => {
                let stand_in = registrar.iana_id.map(|id| format!("{BY_IANA_ID}{id}"));
                let lacking = policy::REGISTRARS.lacking(registrar);
                self.begin(&registrar.handle, stand_in.as_deref(), lacking, "");
                self.end(*registrar, ObjectKind::Registrar)
            }
            Change::ReservedName(reserved) => {
                self.begin(&reserved.name, None, policy::RESERVED_NAMES.lacking(reserved), "");
                self.end(*reserved, ObjectKind::ReservedName)
            }
            Change::IdnTable(table) => {
                self.begin(&table.id, None, 0, "");
                self.end(*table, ObjectKind::IdnTable)
            }
            Change::Zone(zone) => {
                self.policies = Some(zone.policies.clone());
                Ok(())
            }
            Change::Deleted(target, key) => {
                let row = row_of(&[key.as_str().into(), target.word().into()]);
                add(&mut self.archive, &mut self.deletions, DELETIONS, &row)
            }
            Change::NameServerByRoid { roid, .. } => {
                self.host_roids.push((*roid).clone());
                Ok(())
            }
            Change::NameServerRoid { host, roid } => {
                self.host_roids.push((*roid).clone());
                self.resolved.push((*host).clone());
                Ok(())
            }
            Change::Header(..) | Change::LeftOut(_) => Ok(()),
        }
    }

    fn domain(&mut self, domain: &Domain) -> Result<()> {
        let name_servers = match domain.name_servers.first() {
            None if self.host_roids.is_empty() => "",
            None => "o",
            Some(server) if server.is_attribute() => "a",
            Some(_) => "o",
        };
        self.begin(
            &domain.name,
            Some(&*domain.roid),
            policy::DOMAINS.lacking(domain),
            name_servers,
        );
        for server in domain.distinct_name_servers().filter(|server| !server.is_attribute()) {
            if !self.resolved.contains(&server.host) {
                put_reference(ObjectKind::Host, server.host.as_bytes(), &mut self.row);
            }
        }
        self.resolved.clear();
        for roid in self.host_roids.drain(..) {
            put_reference(
                ObjectKind::Host,
                roid_reference(roid.as_bytes()).as_slice(),
                &mut self.row,
            );
        }
        self.end(domain, ObjectKind::Domain)
    }

    fn host(&mut self, host: &Host) -> Result<()> {
        self.begin(&host.name, host.roid.as_deref(), policy::HOSTS.lacking(host), "");
        self.end(host, ObjectKind::Host)?;
        for namesake in &host.namesakes {
            self.host(&namesake.host(&host.name))?;
        }
        Ok(())
    }

    fn begin(&mut self, key: &str, other_key: Option<&str>, lacking: u32, name_servers: &str) {
        self.row.clear();
        let other_key = other_key.unwrap_or_default();
        for cell in
            [key.into(), other_key.into(), Cell::Integer(lacking.into()), name_servers.into()]
        {
            cell.put(&mut self.row);
        }
    }

    /// Adds the object's references, but for those to hosts, which may be attributes.
    fn end<T: Object>(&mut self, object: &T, kind: ObjectKind) -> Result<()> {
        let Self { row, scratch, .. } = self;
        object.write(scratch, &mut |index, cells| {
            let relation = &T::relations()[index];
            let mut all = ReferenceColumns::in_deposits().iter();
            if let Some(columns) = all.find(|columns| std::ptr::eq(columns.relation, relation)) {
                columns.each(cells, |target, key| {
                    if target != ObjectKind::Host {
                        put_reference(target, key, row);
                    }
                });
            }
        });
        add(&mut self.archive, &mut self.objects[kind as usize], kind.noun(), &self.row)
    }

    /// Completes the file, under a name in the folder in which it was created.
    pub fn commit(mut self, totals: &Totals, path: &Path) -> Result<()> {
        for (kind, batch) in ObjectKind::ALL.into_iter().zip(&mut self.objects) {
            flush(&mut self.archive, batch, kind.noun())?;
        }
        flush(&mut self.archive, &mut self.deletions, DELETIONS)?;
        for (kind, total) in totals {
            let total = Cell::Integer(i64::try_from(*total).unwrap_or(i64::MAX));
            self.archive.push(&row_of(&[Cell::from(*kind), total]))?;
        }
        self.archive.end_run(TOTALS)?;
        // A header that counts policies which the deposit does not repeat leaves them in force.
        let counts_policies = totals.get(POLICY_TOTAL).is_some_and(|total| *total > 0);
        if let Some(policies) = self.policies.filter(|all| !all.is_empty() || !counts_policies) {
            for Policy { scope, element } in &policies {
                self.archive.push(&row_of(&[scope.as_str().into(), element.as_str().into()]))?;
            }
            self.archive.end_run(POLICIES)?;
        }
        self.archive.commit(path)
    }

    /// Writes the inventory of what a copy holds for a TLD, as if that were a full deposit.
    pub fn write_copy(dataset: &dyn Dataset, tld: &DomainName, path: &Path) -> Result<()> {
        let options = ShareOptions { has_unused_objects: true, omitted_registrars: &[] };
        let share = TldShare::survey(dataset, tld, options)?;
        let mut writer = Self::create(path)?;
        let has = |kind| {
            let share = &share;
            move |key: &[u8]| share.has(kind, key)
        };
        writer.take_all(dataset, has(ObjectKind::Registrar), |it| Change::Registrar(it))?;
        writer.take_all(dataset, has(ObjectKind::IdnTable), |it| Change::IdnTable(it))?;
        writer.take_all(dataset, has(ObjectKind::Contact), |it| Change::Contact(it))?;
        writer.take_all(dataset, has(ObjectKind::Host), |it| Change::Host(it))?;
        writer.take_all(dataset, has(ObjectKind::Domain), |it| Change::Domain(it))?;
        writer.take_all(dataset, has(ObjectKind::ReservedName), |it| Change::ReservedName(it))?;
        writer.take_all(dataset, |key| key == tld.as_bytes(), |it| Change::Zone(it))?;
        if dataset.count(Zone::own()) > 1 {
            writer.archive.end_run(SHARED)?;
        }
        writer.commit(&Totals::new(), path)
    }

    fn take_all<T: Object>(
        &mut self,
        dataset: &dyn Dataset,
        is_wanted: impl Fn(&[u8]) -> bool,
        change: fn(&T) -> Change<'_>,
    ) -> Result<()> {
        let findings = Findings::default();
        let mut objects = Objects::<T>::new(dataset, &findings)?;
        while let Some(object) = objects.next(&is_wanted)? {
            self.take(&change(object))?;
        }
        Ok(())
    }
}

fn row_of(cells: &[Cell]) -> Vec<u8> {
    let mut row = Vec::new();
    for cell in cells {
        cell.put(&mut row);
    }
    row
}

/// A text whose first byte is the kind.
fn put_reference(kind: ObjectKind, key: &[u8], row: &mut Vec<u8>) {
    put_length(key.len() + 3, row);
    row.push(kind as u8);
    row.extend_from_slice(key);
}

fn add(archive: &mut ArchiveWriter, batch: &mut Batch, stream: &str, row: &[u8]) -> Result<()> {
    if batch.push(row) >= BATCH_BYTES { flush(archive, batch, stream) } else { Ok(()) }
}

fn flush(archive: &mut ArchiveWriter, batch: &mut Batch, stream: &str) -> Result<()> {
    batch.drain(|row| archive.push(row))?;
    archive.end_run(stream)
}
