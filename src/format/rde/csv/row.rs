//! A row of a CSV file, and the form in which it waits on disk for the others of its object.

use super::definition::{Column, DeclaredFile, Definition};
use super::fields::Field;
use super::tables::Role;
use crate::model::cell::{Cell, Cells, put_length, take_length};
use crate::model::{DomainName, Form, ObjectKind};

/// All that a deposit's XML says of its CSV files.
#[derive(Default)]
pub struct Declarations {
    pub definitions: Vec<Definition>,
    pub files: Vec<DeclaredFile>,
}

impl Declarations {
    /// That of the file at this place.
    pub fn definition_of(&self, file: usize) -> &Definition {
        &self.definitions[self.files[file].definition]
    }
}

/// A row, with what is known of it.
#[derive(Clone)]
pub struct Row<'a> {
    pub definition: &'a Definition,
    /// Its file's place among those that are declared.
    pub file: usize,
    pub line: u64,
    /// Whether a verifier has found nothing wrong in its values.
    pub is_valid: bool,
    /// Why it cannot be read, or else empty.
    pub fault: &'a str,
    /// The name of the host that it gives by ROID, once that is known.
    pub host: &'a str,
    pub values: Vec<&'a str>,
    /// As the file has it.
    pub text: &'a str,
}

impl<'a> Row<'a> {
    /// Empty where the definition has no such field.
    pub fn get(&self, field: Field) -> &'a str {
        self.all(field).next().map_or("", |(_, value)| value)
    }

    /// The columns of a field, with their values.
    pub fn all(&self, field: Field) -> impl Iterator<Item = (&'a Column, &'a str)> {
        self.cells().filter(move |(column, _)| column.field == Some(field))
    }

    pub fn cells(&self) -> impl Iterator<Item = (&'a Column, &'a str)> {
        self.definition.columns.iter().zip(self.values.iter().copied())
    }

    pub fn has_role(&self, role: Role) -> bool {
        self.definition.has_role(role)
    }

    /// What names its object, as the row spells it.
    pub fn key(&self) -> &'a str {
        let keys = self.definition.table.map_or(&[][..], |table| table.keys);
        keys.iter().map(|field| self.get(*field)).find(|key| !key.is_empty()).unwrap_or_default()
    }

    /// A registrar has one name. Of two, it is the international one.
    pub fn registrar_name(&self) -> &'a str {
        let names = self.all(Field::RegistrarName).filter(|(_, name)| !name.is_empty());
        names.min_by_key(|(column, _)| column.form == Some(Form::Loc)).map_or("", |(_, name)| name)
    }

    /// Its file and its line.
    pub fn place(&self, declarations: &Declarations) -> String {
        format!("{}, line {}", declarations.files[self.file].name, self.line)
    }

    /// Its place and its text, for a person who has to mend it.
    pub fn quote(&self, declarations: &Declarations) -> String {
        format!("{}: {}", self.place(declarations), self.text)
    }

    /// Spools it under its object's kind and key.
    pub fn put_by_object(&self, kind: ObjectKind, out: &mut Vec<u8>) {
        let key = self.key();
        let is_name = matches!(kind, ObjectKind::Domain | ObjectKind::ReservedName);
        let name = if is_name { DomainName::parse(key) } else { None };
        let rank = if self.has_role(Role::Parent) { Rank::First } else { Rank::Later };
        put_key(kind, name.as_deref().unwrap_or(key), rank, out);
        self.put(out);
    }

    /// Appends all but a key.
    pub fn put(&self, out: &mut Vec<u8>) {
        put_length(self.file, out);
        Cell::Integer(self.line as i64).put(out);
        put_length(usize::from(self.is_valid), out);
        for text in [self.fault, self.host, self.text].iter().chain(&self.values) {
            Cell::from(*text).put(out);
        }
    }

    /// That of a spooled row.
    pub fn definition_of(mut cells: Cells, declarations: &'a Declarations) -> &'a Definition {
        declarations.definition_of(take_length(&mut cells.0).unwrap_or(0))
    }

    /// Reads what [`put`](Self::put) has written.
    pub fn take(mut cells: Cells<'a>, declarations: &'a Declarations) -> Self {
        let file = take_length(&mut cells.0).unwrap_or(0);
        let line = cells.integer() as u64;
        let is_valid = take_length(&mut cells.0) == Some(1);
        let definition = declarations.definition_of(file);
        let mut next = || cells.take().text().unwrap_or_default();
        let [fault, host, text] = [next(), next(), next()];
        let values = definition.columns.iter().map(|_| next()).collect();
        Self { definition, file, line, is_valid, fault, host, values, text }
    }
}

/// Where a row sorts among those of its key.
#[derive(Clone, Copy, PartialEq)]
pub enum Rank {
    First,
    Later,
}

/// Begins a spooled row. Kinds sort so that each comes after those that it refers to.
pub fn put_key(kind: ObjectKind, key: &str, rank: Rank, out: &mut Vec<u8>) {
    out.clear();
    let key = [&[kind as u8], key.as_bytes(), &[0, rank as u8]].concat();
    Cell::Text(&key).put(out);
}

/// The kind and the key of a spooled row, as bytes that are the same for all of one object.
pub fn take_key<'a>(cells: &mut Cells<'a>) -> (&'a [u8], Rank) {
    match cells.take().bytes().split_last() {
        Some((0, key)) => (key, Rank::First),
        last => (last.map_or(&[][..], |(_, key)| key), Rank::Later),
    }
}
