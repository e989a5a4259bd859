//! Checking each row against its definition, and sending it where it has to wait.

use anyhow::Result;

use super::fields::Field;
use super::records::Record;
use super::references::{HostNames, by_iana_id};
use super::row::{Declarations, Row};
use super::tables::{Role, Section, Table};
use crate::format::Purpose;
use crate::format::rde::namespaces::{element_of, kind_in_csv};
use crate::format::rde::object_reader::ObjectReader;
use crate::format::rde::outline::Outline;
use crate::format::rde::rules::{SCHEMA, id_of};
use crate::model::{Form, LeftOut, ObjectKind, Target};
use crate::spool::Sorter;

/// Takes the records of one file after another.
pub struct RowReader<'r, 'a, 's> {
    declarations: &'r Declarations,
    outline: &'r mut Outline,
    pub objects: &'r mut ObjectReader<'a, 's>,
    /// The rows of all objects, by kind and key.
    pub spooled: Sorter,
    pub hosts: HostNames,
    /// Whether a contact's wish for privacy may have been lost with a row or a file.
    pub may_lack_disclosures: bool,
    /// Of the current file: its rows, and by column its values that have no place in the tables.
    rows: u64,
    not_loaded: Vec<u64>,
    buffer: Vec<u8>,
}

impl<'r, 'a, 's> RowReader<'r, 'a, 's> {
    pub fn new(
        declarations: &'r Declarations,
        hosts: HostNames,
        outline: &'r mut Outline,
        objects: &'r mut ObjectReader<'a, 's>,
    ) -> Self {
        Self {
            declarations,
            outline,
            objects,
            spooled: Sorter::new(&std::env::temp_dir()),
            hosts,
            may_lack_disclosures: false,
            rows: 0,
            not_loaded: Vec::new(),
            buffer: Vec::new(),
        }
    }

    pub fn take(&mut self, record: &Record, file: usize) -> Result<()> {
        let declarations = self.declarations;
        let definition = declarations.definition_of(file);
        let mut row = Row {
            definition,
            file,
            line: record.line,
            is_valid: true,
            fault: record.fault.as_deref().unwrap_or_default(),
            host: "",
            values: record.values().collect(),
            text: &record.text,
        };
        self.rows += 1;
        let Some(table) = definition.table else {
            return self.objects.output.keep_for_salvage(|| LeftOut {
                kind: None,
                name: row.place(declarations),
                reason: format!("{definition} has no place in the tables"),
                text: row.quote(declarations),
            });
        };
        if row.fault.is_empty() && row.key().is_empty() {
            row.fault = "it does not name its object";
        }
        if !row.fault.is_empty() {
            return self.take_unreadable(table, &row);
        }
        if self.objects.output.purpose == Purpose::Verify {
            row.is_valid = self.check(table, &row, record);
        }
        self.not_loaded.resize(definition.columns.len(), 0);
        for ((column, value), count) in row.cells().zip(&mut self.not_loaded) {
            let is_further_name =
                column.field == Some(Field::RegistrarName) && value != row.registrar_name();
            *count += u64::from(!value.is_empty() && (column.field.is_none() || is_further_name));
        }
        match definition.section {
            Section::Deletes => self.take_deletion(table, &row),
            Section::Contents => self.spool(table, &row),
        }
    }

    /// Counts what the file has had.
    pub fn end_file(&mut self, file: usize) {
        let definition = self.declarations.definition_of(file);
        let output = &mut self.objects.output;
        let rows = std::mem::take(&mut self.rows);
        let is_counted = match definition.table {
            Some(_) => true,
            None => {
                kind_in_csv(&definition.namespace).is_none()
                    && output.is_agreed(&definition.namespace)
            }
        };
        if is_counted && definition.has_objects() && rows > 0 {
            self.outline.count(&definition.namespace, rows);
        }
        if definition.table.is_none() && rows > 0 {
            output.count_not_loaded(format_args!("rows of {definition}"), rows);
        }
        let counts = definition.columns.iter().zip(self.not_loaded.drain(..));
        for (column, count) in counts.filter(|(_, count)| *count > 0) {
            let what = format_args!("{} in the CSV definition {:?}", column.label, definition.name);
            output.count_not_loaded(what, count);
        }
    }

    /// An object's own row waits like any other, so that it is left out together with its children.
    fn take_unreadable(&mut self, table: &Table, row: &Row) -> Result<()> {
        self.may_lack_disclosures |= table.role == Role::Disclosure;
        let output = &mut self.objects.output;
        if row.definition.has_objects() && output.purpose != Purpose::Load && !row.key().is_empty()
        {
            row.put_by_object(table.kind, &mut self.buffer);
            return self.spooled.push(&self.buffer);
        }
        let left_out = LeftOut {
            kind: row.definition.has_objects().then_some(table.kind),
            name: row.place(self.declarations),
            reason: row.fault.to_owned(),
            text: row.quote(self.declarations),
        };
        output.refuse(Some((SCHEMA, "csv")), "file", &left_out)
    }

    /// Says whether each value is of its type, and there if it is required. No finding quotes a
    /// value, which may be personal.
    fn check(&self, table: &Table, row: &Row, record: &Record) -> bool {
        let report = |rule, what: std::fmt::Arguments| {
            let what = format_args!("{}: {what}", row.place(self.declarations));
            self.objects.output.breach(rule, element_of(table.kind), row.key(), what);
        };
        if record.has_stray_quote {
            report((SCHEMA, "csv"), format_args!("it has a quote where RFC 4180 allows none"));
        }
        let mut is_valid = true;
        for (column, value) in row.cells() {
            let label = &column.label;
            match column.simple {
                _ if value.is_empty() && !column.is_required => continue,
                _ if value.is_empty() => {
                    report((SCHEMA, "csv"), format_args!("{label} is required, and is empty"));
                }
                Some(simple) if !simple.allows(value) => {
                    report(
                        (SCHEMA, "schema"),
                        format_args!("{label} is not {}", simple.describe()),
                    );
                }
                _ => {
                    let is_name = column.field == Some(Field::RegistrarName);
                    if is_name && column.form != Some(Form::Loc) && !value.is_ascii() {
                        let what = format_args!("{label} is not ASCII, and has no isLoc");
                        report((id_of(table.kind), "postal form"), what);
                    }
                    continue;
                }
            }
            is_valid = false;
        }
        is_valid
    }

    fn take_deletion(&mut self, table: &Table, row: &Row) -> Result<()> {
        let target = match table.kind {
            ObjectKind::Domain => Target::Domain,
            ObjectKind::Host => Target::HostByRoid,
            ObjectKind::Contact => Target::Contact,
            ObjectKind::Registrar => Target::Registrar,
            ObjectKind::IdnTable => Target::IdnTable,
            ObjectKind::ReservedName => Target::ReservedName,
        };
        let text = &|| row.quote(self.declarations);
        if target != Target::Registrar || !row.get(Field::RegistrarId).is_empty() {
            return self.objects.deletion(target, row.key(), text);
        }
        match by_iana_id(row.key()) {
            Ok(key) => self.objects.deletion(target, &key, text),
            Err(error) => {
                self.take_unreadable(table, &Row { fault: &error.to_string(), ..row.clone() })
            }
        }
    }

    fn spool(&mut self, table: &Table, row: &Row) -> Result<()> {
        let roid = row.get(Field::Roid);
        let host = row.get(Field::HostName);
        if table.kind == ObjectKind::Host && table.role == Role::Parent {
            self.hosts.add_host(roid, host)?;
        }
        if table.role == Role::HostObjects && host.is_empty() && !roid.is_empty() {
            return self.hosts.add_row(roid, row);
        }
        row.put_by_object(table.kind, &mut self.buffer);
        self.spooled.push(&self.buffer)
    }
}
