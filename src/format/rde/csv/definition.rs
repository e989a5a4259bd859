//! A `<rdeCsv:csv>` element: the columns of a table, and the files that hold its rows.

use anyhow::{Result, ensure};

use super::fields::{Declaration, Field};
use super::tables::{Role, Section, Table};
use crate::format::rde::namespaces::CSV;
use crate::format::rde::output::Output;
use crate::format::rde::rules::{self, SCHEMA, is_standard_namespace};
use crate::format::rde::schema::{Simple, named_type};
use crate::format::xml::Element;
use crate::model::{Form, ObjectKind, Value, limits};
use crate::support::rules::DataModel;

/// The columns of some rows, and what those rows are.
pub struct Definition {
    pub name: String,
    /// That of the element which holds it.
    pub namespace: String,
    pub section: Section,
    /// None for a definition of the registry's own, whose rows are only counted.
    pub table: Option<&'static Table>,
    pub separator: char,
    pub columns: Vec<Column>,
    /// Why its rows cannot be read, if they cannot.
    pub fault: Option<String>,
}

/// One field of a definition.
pub struct Column {
    /// None where its values have no place in a registry's tables.
    pub field: Option<Field>,
    /// What messages call it.
    pub label: String,
    /// None for a type of the registry's own.
    pub simple: Option<Simple>,
    pub is_required: bool,
    pub is_parent: bool,
    /// The postal form that it is of, whatever its row says.
    pub form: Option<Form>,
    /// Which line of a street it is.
    pub index: i32,
}

/// A `<rdeCsv:file>`.
pub struct DeclaredFile {
    pub name: String,
    /// Its definition's place among those of the deposit.
    pub definition: usize,
    pub compression: Option<String>,
    pub encoding: String,
    pub checksum: Option<String>,
    pub algorithm: Option<String>,
    /// The element itself.
    pub text: String,
}

impl DeclaredFile {
    pub fn read(file: Element, definition: usize) -> Result<Self> {
        let text = file.to_xml();
        let limit = limits::FILE_NAME_BYTES;
        ensure!(
            file.text().len() <= limit && text.len() <= 2 * limit,
            "a CSV file's name or attributes are longer than the limit of {limit} bytes"
        );
        let attribute = |name| file.attribute(name).filter(|it| !it.is_empty()).map(str::to_owned);
        Ok(Self {
            name: file.text().to_owned(),
            definition,
            compression: attribute("compression"),
            encoding: attribute("encoding").unwrap_or_else(|| "UTF-8".to_owned()),
            checksum: attribute("cksum"),
            algorithm: attribute("cksumAlg"),
            text,
        })
    }
}

impl Definition {
    /// `kind` is that of the element which holds it, where the RFC has that element.
    pub fn read(
        csv: Element,
        namespace: &str,
        kind: Option<ObjectKind>,
        section: Section,
        output: &Output,
    ) -> Result<Self> {
        let name = format!("{:.100}", csv.attribute("name").unwrap_or_default());
        let mut definition = Self {
            table: kind.and_then(|kind| Table::find(kind, &name, section)),
            name,
            namespace: namespace.to_owned(),
            section,
            separator: ',',
            columns: Vec::new(),
            fault: None,
        };
        definition.read_separator(csv);
        let parts: Vec<_> = csv.unmarked_children().map(|it| (it.namespace(), it.name())).collect();
        if parts != [(CSV, "fields"), (CSV, "files")]
            || csv.descendants().all(|it| it.name() != "file")
        {
            definition.breach(
                output,
                "schema",
                "it must have <fields>, and then <files> with a <file>",
            );
        }
        let fields: Vec<_> = csv.child("fields").into_iter().flat_map(Element::children).collect();
        let limit = limits::CSV_FIELDS;
        ensure!(
            fields.len() <= limit,
            "a CSV definition has more fields than the limit of {limit}"
        );
        for field in &fields {
            let column = definition.column(*field, output);
            definition.columns.push(column);
        }
        match definition.table {
            _ if fields.is_empty() => definition.fault = Some("has no fields".to_owned()),
            Some(table) => definition.check_fields(table, output),
            None if kind.is_some() && !fields.iter().any(|it| output.is_agreed(it.namespace())) => {
                output.unknown("deposit's", "CSV model", &definition);
            }
            None => {}
        }
        Ok(definition)
    }

    /// Whether each row is an object. Those of a registry's own tables are, unless they name a parent.
    pub fn has_objects(&self) -> bool {
        let is_parent = match self.table {
            Some(table) => table.role == Role::Parent,
            None => self.columns.iter().all(|column| !column.is_parent),
        };
        is_parent && self.section == Section::Contents
    }

    pub fn has_role(&self, role: Role) -> bool {
        self.table.is_some_and(|table| table.role == role)
    }

    fn column_of(&self, field: Field) -> Option<&Column> {
        self.columns.iter().find(|column| column.field == Some(field))
    }

    fn breach(&self, output: &Output, rule: &'static str, what: impl std::fmt::Display) {
        output.breach((SCHEMA, rule), "CSV definition", &self.name, what);
    }

    fn read_separator(&mut self, csv: Element) {
        csv.attribute("sep");
        // A tab or a space is no padding here.
        let Some((_, text)) = csv.all_attributes().find(|(name, _)| *name == "sep") else { return };
        match text.parse() {
            Ok(separator) if !['"', '\r', '\n'].contains(&separator) => self.separator = separator,
            _ => {
                self.fault = Some(format!(
                    "has the separator {text:.10?}. It must be one character, and no quote or line end"
                ));
            }
        }
    }

    fn column(&self, element: Element, output: &Output) -> Column {
        let declared = Declaration::of(element.namespace(), element.name());
        let field = declared.map(|declared| declared.field);
        let label = match field {
            Some(Field::Custom) => {
                format!(
                    "<rdeCsv:fCustom> {:.100}",
                    element.attribute("name").unwrap_or("with no name")
                )
            }
            Some(field) => field.to_string(),
            None => format!("{:.200}", element.to_string()),
        };
        let flag = |name| {
            let text = element.attribute(name)?;
            if !["true", "false", "1", "0"].contains(&text) {
                self.breach(
                    output,
                    "schema",
                    format_args!("{name} of {label} is not true or false"),
                );
            }
            bool::from_text(text)
        };
        let is_local = field.filter(|field| field.has_form()).and_then(|_| flag("isLoc"));
        let mut index = 0;
        if field == Some(Field::Street) {
            let given = element.attribute("index").and_then(|text| text.parse().ok());
            if !given.is_some_and(|index| (0..=2).contains(&index)) {
                self.breach(output, "schema", format_args!("{label} has no index from 0 to 2"));
            }
            index = given.unwrap_or(self.columns.len() as i32);
        }
        if field.is_none() {
            // Only the registry's own schema knows what such a field may have.
            for (name, _) in element.all_attributes() {
                element.attribute(name);
            }
            let namespace = element.namespace();
            let is_own = namespace == self.namespace && !is_standard_namespace(namespace);
            if !output.is_agreed(namespace) && !is_own {
                output.unknown("CSV definition", &self.name, &label);
            }
        }
        let type_name = element.attribute("type").or(declared.map(|declared| declared.type_name));
        let has_place = |field: &Field| match (self.table, self.section) {
            (Some(table), Section::Contents) => table.takes(*field),
            (Some(table), Section::Deletes) => table.keys.contains(field),
            (None, _) => false,
        };
        Column {
            field: field.filter(has_place),
            simple: type_name.filter(|_| field.is_some()).and_then(named_type),
            is_required: flag("isRequired").unwrap_or(declared.is_some_and(|it| it.is_required)),
            is_parent: flag("parent").unwrap_or(false),
            form: is_local.map(|is_local| if is_local { Form::Loc } else { Form::Int }),
            index,
            label,
        }
    }

    fn check_fields(&mut self, table: &Table, output: &Output) {
        let names =
            |fields: &[Field]| fields.iter().map(Field::to_string).collect::<Vec<_>>().join(" or ");
        let lacks = |fields: &[Field]| fields.iter().all(|field| self.column_of(*field).is_none());
        if self.name != table.name {
            self.breach(output, "csv", format_args!("the RFC spells its name {}", table.name));
        }
        if self.section == Section::Contents {
            for fields in table.required.iter().filter(|fields| lacks(fields)) {
                self.breach(output, "csv", format_args!("it has no {}", names(fields)));
            }
            if table.kind == ObjectKind::Domain && table.role == Role::Parent {
                self.check_registrant(output);
            }
        }
        let twice = self.columns.iter().enumerate().find(|(at, column)| {
            let is_same = |other: &Column| {
                (other.field, other.form, other.index) == (column.field, column.form, column.index)
            };
            column.field.is_some() && self.columns[..*at].iter().any(is_same)
        });
        if lacks(table.keys) {
            self.fault = Some(format!("has no {}, which names a row's object", names(table.keys)));
        } else if let Some((_, column)) = twice {
            self.fault = Some(format!("has {} twice", column.label));
        }
        // The RFC's text requires these values, though its schemas do not.
        if table.role == Role::Addresses || table.kind == ObjectKind::IdnTable {
            for column in self.columns.iter_mut().filter(|column| column.field.is_some()) {
                column.is_required = true;
            }
        }
    }

    /// In the CSV model, this takes the place of a policy that requires a registrant.
    fn check_registrant(&self, output: &Output) {
        let is_required = self.column_of(Field::Registrant).is_some_and(|it| it.is_required);
        let what = match (output.findings.rules().data_model, is_required) {
            (Some(DataModel::Maximum), false) => {
                "it does not require <rdeCsv:fRegistrant>, and the data model is maximum"
            }
            (Some(DataModel::Minimum | DataModel::PerRegistrar), true) => {
                "it requires <rdeCsv:fRegistrant>, and the data model is not maximum"
            }
            _ => return,
        };
        output.breach((rules::CSV, "policy"), "CSV definition", &self.name, what);
    }
}

impl std::fmt::Display for Definition {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the CSV definition {:?} of {}", self.name, self.namespace)
    }
}
