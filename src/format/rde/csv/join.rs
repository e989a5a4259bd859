//! Putting each object together from its own row and its children, which come sorted by its key.

use anyhow::{Result, bail, ensure};

use super::compose::{Composed, compose};
use super::fields::Field;
use super::references::Sponsors;
use super::row::{Declarations, Row, take_key};
use super::tables::Role;
use crate::format::Purpose;
use crate::format::rde::namespaces::element_of;
use crate::format::rde::object_reader::{Candidate, ObjectReader, try_parsing};
use crate::format::rde::rules::{SCHEMA, id_of};
use crate::format::xml::Composer;
use crate::model::cell::Cells;
use crate::model::{DomainName, Handle, LeftOut, ObjectKind, Text, Value, limits};
use crate::spool::Sorter;

/// Hands the objects of the CSV files to the same reader that takes those of the XML.
pub struct Join<'r, 'a, 's> {
    pub declarations: &'r Declarations,
    pub objects: &'r mut ObjectReader<'a, 's>,
    pub sponsors: Sponsors,
    pub is_full: bool,
    pub may_lack_disclosures: bool,
}

/// The spooled rows of one key.
#[derive(Default)]
struct Group {
    key: Vec<u8>,
    rows: Vec<Vec<u8>>,
    bytes: usize,
    values: usize,
}

impl Join<'_, '_, '_> {
    pub fn run(mut self, spooled: Sorter) -> Result<()> {
        let mut group = Group::default();
        let mut composer = Composer::default();
        spooled.each(|mut cells| {
            let (key, _) = take_key(&mut cells);
            if key != group.key {
                self.take_group(&group, &mut composer)?;
                group = Group { key: key.to_vec(), ..Group::default() };
            }
            let definition = Row::definition_of(cells, self.declarations);
            // A row is spooled as its text and as its values.
            group.bytes += cells.0.len() / 2;
            group.values += definition.columns.len();
            if group.bytes > limits::OBJECT_BYTES || group.values > limits::OBJECT_PARTS {
                let row = Row::take(cells, self.declarations);
                self.may_lack_disclosures |= row.has_role(Role::Disclosure);
                let reason = "its object is larger than the limit of 8 MiB or 100,000 values";
                return self.refuse_row(&row, reason);
            }
            group.rows.push(cells.0.to_vec());
            Ok(())
        })?;
        self.take_group(&group, &mut composer)
    }

    fn take_group(&mut self, group: &Group, composer: &mut Composer) -> Result<()> {
        let Some(kind) = group.key.first().map(|kind| ObjectKind::ALL[usize::from(*kind)]) else {
            return Ok(());
        };
        let declarations = self.declarations;
        let mut rows: Vec<_> =
            group.rows.iter().map(|row| Row::take(Cells(row), declarations)).collect();
        // The order of the declarations counts, and not that of an archive's members.
        rows.sort_by_key(|row| {
            (!row.has_role(Role::Parent), !row.fault.is_empty(), row.file, row.line)
        });
        let (parents, children) =
            rows.split_at(rows.partition_point(|it| it.has_role(Role::Parent)));
        let Some((first, others)) = parents.split_first() else {
            let reason = format!("the deposit has no {} for this row", element_of(kind));
            return children.iter().try_for_each(|row| self.refuse_row(row, &reason));
        };
        self.take_object(kind, first, children, composer)?;
        // These break the rule that keys are unique, which is all that is said of them.
        for other in others {
            self.take_object(kind, &Row { is_valid: false, ..other.clone() }, &[], composer)?;
        }
        Ok(())
    }

    fn take_object(
        &mut self,
        kind: ObjectKind,
        parent: &Row,
        children: &[Row],
        composer: &mut Composer,
    ) -> Result<()> {
        let declarations = self.declarations;
        let text = &|| {
            let rows = std::iter::once(parent).chain(children);
            rows.map(|row| row.quote(declarations)).collect::<Vec<_>>().join("\n")
        };
        let name =
            if kind == ObjectKind::Host { parent.get(Field::HostName) } else { parent.key() };
        let sponsor = match self.sponsor(kind, parent) {
            Ok(sponsor) => sponsor,
            Err(error) => {
                let reason = format!("{}: {error}", parent.place(declarations));
                let name = format!("{name:.255}");
                let left_out = LeftOut { kind: Some(kind), name, reason, text: text() };
                return self.objects.output.refuse(
                    Some((SCHEMA, "csv")),
                    element_of(kind),
                    &left_out,
                );
            }
        };
        if kind == ObjectKind::Registrar {
            self.sponsors.add(parent.get(Field::IanaId), parent.key());
        }
        let is_valid = parent.is_valid && children.iter().all(|row| row.is_valid);
        let mut kept = self.usable(children)?;
        if parent.is_valid {
            self.check(kind, name, &kept);
        }
        if self.objects.output.purpose == Purpose::Salvage {
            self.drop_unreadable(kind, parent, &sponsor, &mut kept, composer)?;
        }
        let withholds = self.may_lack_disclosures;
        let Composed { hosts_by_roid, repairs } =
            compose(kind, parent, &sponsor, &kept, withholds, composer);
        for repair in repairs {
            self.objects.output.findings.repair(element_of(kind), name, repair);
        }
        let element = composer.finish();
        let hosts_by_roid = &hosts_by_roid;
        let resolved = kept.iter().filter(|row| !row.host.is_empty()).filter_map(|row| {
            Some((DomainName::parse(row.host)?, Handle::from_text(row.get(Field::Roid))?))
        });
        let host_roids = &resolved.collect::<Vec<_>>();
        let candidate =
            Candidate { kind, element, is_valid, is_csv: true, hosts_by_roid, host_roids, text };
        if self.objects.object(&candidate)? {
            let output = &mut self.objects.output;
            element.unread(&mut |what| output.count_not_loaded(what, 1));
        }
        Ok(())
    }

    /// The handle of an object's sponsor. This fails where the object's own row cannot be used.
    fn sponsor(&self, kind: ObjectKind, parent: &Row) -> Result<Text> {
        ensure!(parent.fault.is_empty(), "{}", parent.fault);
        if ![ObjectKind::Domain, ObjectKind::Host, ObjectKind::Contact].contains(&kind) {
            return Ok(Text::default());
        }
        match (parent.get(Field::Sponsor), parent.get(Field::IanaId)) {
            ("", "") => bail!("it has no sponsor, which a registry's tables need"),
            ("", iana_id) => self.sponsors.handle(iana_id),
            (handle, _) => Ok(handle.into()),
        }
    }

    /// The children that an object can take. Each of the others is refused.
    fn usable<'c, 'v>(&mut self, children: &'c [Row<'v>]) -> Result<Vec<&'c Row<'v>>> {
        let mut kept = Vec::with_capacity(children.len());
        let mut transfer = None;
        let mut servers = 0;
        for row in children {
            let is_server = row.has_role(Role::HostObjects) || row.has_role(Role::HostAttributes);
            let is_unnamed =
                is_server && row.host.is_empty() && row.get(Field::HostName).is_empty();
            let roid = row.get(Field::Roid);
            servers += usize::from(row.has_role(Role::HostObjects));
            if is_unnamed && roid.is_empty() {
                self.refuse_row(row, "it names no host")?;
            } else if is_unnamed && self.is_full {
                let reason = format!("the deposit has no host with the ROID {roid:.100}");
                self.refuse_row_under((id_of(ObjectKind::Domain), "reference"), row, &reason)?;
            } else if row.has_role(Role::HostObjects)
                && let Err(error) = limits::admit_name_servers(servers)
            {
                self.refuse_row(row, &error.to_string())?;
            } else if row.has_role(Role::Transfer)
                && **transfer.get_or_insert(&row.values) != row.values
            {
                self.refuse_row(row, "it has another transfer, and an object has only its latest")?;
            } else {
                kept.push(row);
            }
        }
        Ok(kept)
    }

    /// What the XML model's schemas ask of an object as a whole.
    fn check(&self, kind: ObjectKind, name: &str, children: &[&Row]) {
        let output = &self.objects.output;
        if output.purpose != Purpose::Verify {
            return;
        }
        let report =
            |rule, what: &str| output.breach((id_of(kind), rule), element_of(kind), name, what);
        let has = |role| children.iter().any(|row| row.has_role(role));
        let has_statuses =
            [ObjectKind::Domain, ObjectKind::Host, ObjectKind::Contact].contains(&kind);
        let statuses = [Field::DomainStatus, Field::HostStatus, Field::ContactStatus];
        if has_statuses
            && children.iter().all(|row| statuses.iter().all(|it| row.get(*it).is_empty()))
        {
            report("status", "it has no status");
        }
        if kind == ObjectKind::Contact && !has(Role::Postal) {
            report("postal form", "it has no postal address");
        }
        if has(Role::HostObjects) && has(Role::HostAttributes) {
            report("host model", "it has both host objects and host attributes");
        }
        let lives = children.iter().map(|row| row.get(Field::MaxSignatureLife));
        let mut lives = lives.filter(|life| !life.is_empty());
        if lives.next().is_some_and(|first| lives.any(|other| other != first)) {
            report("DNSSEC", "its rows differ in their <csvDomain:fMaxSigLife>");
        }
    }

    /// Where an object cannot be read because of some of its children, a salvage loses only those.
    fn drop_unreadable(
        &mut self,
        kind: ObjectKind,
        parent: &Row,
        sponsor: &str,
        children: &mut Vec<&Row>,
        composer: &mut Composer,
    ) -> Result<()> {
        let mut try_with = |children: &[&Row]| {
            compose(kind, parent, sponsor, children, false, composer);
            try_parsing(kind, composer.finish())
        };
        if try_with(children).is_ok() || try_with(&[]).is_err() {
            return Ok(());
        }
        for row in std::mem::take(children) {
            match try_with(&[row]) {
                Ok(()) => children.push(row),
                Err(error) => self.refuse_row(row, &format!("{error:#}"))?,
            }
        }
        Ok(())
    }

    fn refuse_row(&mut self, row: &Row, reason: &str) -> Result<()> {
        self.refuse_row_under((SCHEMA, "csv"), row, reason)
    }

    fn refuse_row_under(
        &mut self,
        rule: (&'static str, &'static str),
        row: &Row,
        reason: &str,
    ) -> Result<()> {
        let left_out = LeftOut {
            kind: None,
            name: format!("{:.255}", row.key()),
            reason: format!("{}: {reason}", row.place(self.declarations)),
            text: row.quote(self.declarations),
        };
        let noun = row.definition.table.map_or("row", |table| element_of(table.kind));
        self.objects.output.refuse(Some(rule), noun, &left_out)
    }
}
