//! The CSV model of RFC 9022. docs/csv-deposits.md has the decisions.
//!
//! The deposit's XML declares the files, and is read first. Their rows come in any order, so they are
//! sorted on disk by their object. Each object's rows then become the element that the XML model
//! would have, and go the same way from there. No object is handed on before the package has ended.

mod compose;
mod content;
mod definition;
mod fields;
mod files;
mod join;
mod postal;
mod records;
mod references;
mod row;
mod row_reader;
mod tables;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use anyhow::{Result, ensure};

use self::definition::{DeclaredFile, Definition};
use self::files::FileReader;
use self::join::Join;
use self::references::{HostNames, Sponsors};
use self::row::Declarations;
use self::row_reader::RowReader;
pub use self::tables::Section;
use super::namespaces::{CSV, CSV_DOMAIN, DOMAIN, kind_in_csv};
use super::object_reader::ObjectReader;
use super::outline::Outline;
use super::output::Output;
use super::rules::SCHEMA;
use crate::format::xml::Element;
use crate::model::{ObjectKind, SetType, limits};
use crate::support::package::PackageReader;

/// Gathers what a deposit's XML says of its CSV files, and then reads those.
pub struct CsvReader {
    declarations: Declarations,
    hosts: HostNames,
    sponsors: Sponsors,
    /// Unless the menu rules that out, CSV rows may refer to hosts of the XML by their ROIDs.
    needs_hosts: bool,
}

impl CsvReader {
    pub fn new() -> Self {
        Self {
            declarations: Declarations::default(),
            hosts: HostNames::new(),
            sponsors: Sponsors::default(),
            needs_hosts: true,
        }
    }

    pub fn note_menu(&mut self, menu: &BTreeSet<String>) {
        self.needs_hosts = menu.contains(CSV_DOMAIN) || !menu.contains(DOMAIN);
    }

    /// Remembers an object of the XML that rows may refer to.
    pub fn note_object(&mut self, kind: ObjectKind, element: Element) -> Result<()> {
        let text = |name| element.child(name).map_or("", Element::text);
        match kind {
            ObjectKind::Host if self.needs_hosts => {
                self.hosts.add_host(text("roid"), text("name"))?;
            }
            ObjectKind::Registrar => self.sponsors.add(text("gurid"), text("id")),
            _ => {}
        }
        Ok(())
    }

    /// Takes a child of `contents` or `deletes` if it holds CSV definitions, and says whether it does.
    pub fn declare(
        &mut self,
        element: Element,
        section: Section,
        outline: &mut Outline,
        output: &Output,
    ) -> Result<bool> {
        let namespace = element.namespace();
        let expected = match section {
            Section::Contents => "contents",
            Section::Deletes => "deletes",
        };
        let kind = kind_in_csv(namespace).filter(|_| element.name() == expected);
        let is_empty = element.all_in(CSV, "csv").next().is_none();
        let report = |what: &str| output.breach((SCHEMA, "schema"), "deposit's", expected, what);
        match kind {
            None if is_empty => return Ok(false),
            None if output.is_agreed(namespace) => {}
            None => output.unknown("deposit's", expected, element),
            Some(_) if is_empty => report(&format!("{element} has no <csv>")),
            Some(_) => {}
        }
        outline.used_in_csv.extend(kind);
        for csv in element.all_in(CSV, "csv") {
            let Declarations { definitions, files } = &mut self.declarations;
            let at = definitions.len();
            let limit = limits::CSV_DEFINITIONS;
            ensure!(at < limit, "it has more CSV definitions than the limit of {limit}");
            definitions.push(Definition::read(csv, namespace, kind, section, output)?);
            for file in csv.all("files").flat_map(|files| files.all("file")) {
                let limit = limits::FILES;
                ensure!(files.len() < limit, "it has more CSV files than the limit of {limit}");
                files.push(DeclaredFile::read(file, at)?);
            }
        }
        if kind.is_some() {
            element.unread(&mut |what| output.unknown("deposit's", "CSV model", what));
        }
        Ok(true)
    }

    /// Reads the rest of the package, whose member `document` was the XML.
    pub fn read(
        self,
        package: &mut dyn PackageReader,
        document: &str,
        outline: &mut Outline,
        objects: &mut ObjectReader,
    ) -> Result<()> {
        let Self { declarations, hosts, sponsors, .. } = self;
        let declarations = &declarations;
        let is_full = outline.set_type == SetType::Full;
        let rows = RowReader::new(declarations, hosts, outline, objects);
        let mut files = FileReader::new(declarations, rows);
        files.read_all(package, document)?;
        let RowReader { mut spooled, hosts, may_lack_disclosures, .. } = files.rows;
        hosts.resolve(declarations, &mut spooled)?;
        Join { declarations, objects, sponsors, is_full, may_lack_disclosures }.run(spooled)
    }
}
