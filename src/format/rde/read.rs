//! Reading a deposit: by namespace, with its objects in any order, and then its CSV files.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow, ensure};

use super::csv::{CsvReader, Section};
use super::namespaces::{
    CONTACT, DOMAIN, EPP_PARAMS, HEADER, HOST, IDN, NNDN, POLICY, RDE, REGISTRAR, element_of,
    exchanged, kind_in_xml,
};
use super::object_reader::{Candidate, ObjectReader, name_of};
use super::outline::Outline;
use super::output::Output;
use super::rules::{DepositSummary, PARAMETERS, SCHEMA, SECTION_8, Shown, is_standard_namespace};
use super::schema::{self, DepositOutline};
use super::{extensions, parse_zone};
use crate::format::xml::{self, Composer, Element, Reader};
use crate::format::{Counts, Purpose, Sink};
use crate::model::{
    Change, EppParameter, LeftOut, Object, Policy, SetHeader, Target, Timestamp, Zone, limits,
};
use crate::seal::CLOCK_TOLERANCE;
use crate::support::error::Fault;
use crate::support::findings::Findings;
use crate::support::package::PackageReader;

pub const NAME: &str = "rde";

struct DepositReader<'a, 's> {
    outline: Outline,
    parameters: Vec<EppParameter>,
    policies: Vec<Policy>,
    objects: ObjectReader<'a, 's>,
    csv: CsvReader,
}

pub fn read(
    package: &mut dyn PackageReader,
    purpose: Purpose,
    findings: &Findings,
    sink: &mut Sink,
) -> Result<(SetHeader, Counts)> {
    let output = Output { purpose, findings, sink, not_loaded: BTreeMap::new() };
    let mut begun = None;
    let read = xml::read_document(package, |reader| {
        let deposit = begun.insert(DepositReader {
            outline: Outline::of_root(reader.element())?,
            parameters: Vec::new(),
            policies: Vec::new(),
            objects: ObjectReader::new(output),
            csv: CsvReader::new(),
        });
        deposit.read_xml(reader)?;
        // A deposit that does not say what it is is refused before its files are read.
        deposit.outline.header(NAME)
    });
    let Some(mut deposit) = begun else {
        return Err(read.err().unwrap_or_else(|| anyhow!("it has no root element")));
    };
    let csv = std::mem::replace(&mut deposit.csv, CsvReader::new());
    let read = read.and_then(|(_, member)| {
        csv.read(package, &member, &mut deposit.outline, &mut deposit.objects)
    });
    if let Err(error) = read {
        deposit.break_off(error)?;
    }
    deposit.finish()
}

impl DepositReader<'_, '_> {
    fn read_xml(&mut self, reader: &mut Reader) -> Result<()> {
        let Output { purpose, findings, .. } = self.objects.output;
        let id = self.outline.id.clone();
        let report = &mut |fault| {
            if purpose == Purpose::Verify {
                findings.breach((SCHEMA, "schema"), "deposit", &id, fault);
            }
        };
        let mut order = DepositOutline::default();
        let mut composer = Composer::default();
        DepositOutline::check_root(reader.element(), report);
        while reader.enter()? {
            let element = reader.element();
            let is_streamed =
                element.namespace() == RDE && ["deletes", "contents"].contains(&element.name());
            let element = if is_streamed { reader.element() } else { reader.complete()? };
            order.check_part(element, report);
            match (element.namespace(), element.name()) {
                (RDE, "watermark") => {
                    self.outline.watermark = element.value()?;
                    if let Some(rules) = &mut self.objects.rules {
                        rules.watermark = self.outline.watermark;
                    }
                }
                (RDE, "rdeMenu") => {
                    let uris = element.all("objURI").map(|uri| uri.text().to_owned());
                    self.outline.menu = uris.collect();
                    self.csv.note_menu(&self.outline.menu);
                }
                (RDE, "deletes") => {
                    while reader.enter()? {
                        self.deletions(reader.complete()?, &mut composer, report)?;
                    }
                }
                (RDE, "contents") => reader.each_child(|it| self.content(it, &mut composer))?,
                _ if purpose == Purpose::Verify => self.objects.output.count_not_loaded(element, 1),
                _ => self.objects.output.pass_over(element, "root")?,
            }
        }
        if !order.is_whole() {
            report("it has no <rdeMenu>".to_owned());
        }
        Ok(())
    }

    /// After an `error` that ends the reading. A salvage keeps what came before it.
    fn break_off(&mut self, error: anyhow::Error) -> Result<()> {
        let Ok(header) = self.outline.header(NAME) else { return Err(error) };
        let output = &mut self.objects.output;
        if output.purpose != Purpose::Salvage {
            (output.sink)(Change::Header(&header, &self.outline.declared_by_namespace()))?;
            return Err(error);
        }
        let error = Fault::Theirs.blame(error);
        if Fault::of(&error) != Fault::Theirs {
            return Err(error);
        }
        let name = "all that follows the place where it breaks off".to_owned();
        let rest = LeftOut { kind: None, name, reason: format!("{error:#}"), text: String::new() };
        (output.sink)(Change::LeftOut(&rest))
    }

    fn finish(self) -> Result<(SetHeader, Counts)> {
        let Self { mut outline, parameters, policies, objects, .. } = self;
        let ObjectReader { output, rules, .. } = objects;
        let totals = outline.settle(&output);
        let header = outline.header(NAME)?;
        let by_namespace = outline.totals_by_namespace();
        let in_csv = &outline.kinds_in_csv();
        for count in &mut outline.counts {
            count.namespace = exchanged(&count.namespace, in_csv).to_owned();
        }
        let summary = DepositSummary {
            header: &header,
            menu: outline.menu.iter().map(|uri| exchanged(uri, in_csv)).collect(),
            counts: &outline.counts,
            met: outline.met.iter().map(|(uri, count)| (exchanged(uri, in_csv), *count)).collect(),
            parameters: &parameters,
            policies: &policies,
            in_csv,
        };
        match rules {
            Some(rules) => {
                let as_of = header.as_of;
                if as_of.utc() > Timestamp::now().utc() + CLOCK_TOLERANCE {
                    let what = format_args!("its watermark, {as_of}, is in the future");
                    output.findings.breach((SECTION_8, "watermark"), "deposit", &header.id, what);
                }
                let shown = if header.is_full() { Shown::Everything } else { Shown::Changes };
                rules.finish(&summary, shown)?;
            }
            None => summary.check_counts(None, output.findings),
        }
        // A differential deposit without them leaves the TLD's parameters as they are.
        if header.is_full() || !parameters.is_empty() || !policies.is_empty() {
            let mut zone = Zone { parameters, policies, ..Zone::new(header.tld.clone()) };
            zone.normalize(&mut |_| ());
            (output.sink)(Change::Zone(&zone))?;
        }
        let not_loaded = output.not_loaded;
        Ok((header, Counts { totals, by_namespace, not_loaded, ..Counts::default() }))
    }

    /// Reads a child of `contents`.
    fn content(&mut self, element: Element, composer: &mut Composer) -> Result<()> {
        let namespace = element.namespace();
        let output = &mut self.objects.output;
        let is_known = match (namespace, element.name()) {
            (HEADER, "header") | (EPP_PARAMS, "eppParams") | (POLICY, "policy") => true,
            (_, name) => kind_in_xml(namespace).is_some_and(|kind| element_of(kind) == name),
        };
        if is_known {
            self.outline.count(namespace, 1);
            // A policy's paths need the prefixes of its own tree.
            if namespace != POLICY && extensions::has_agreed_parts(element, output) {
                let plain = extensions::plain_object(element, None, composer, output);
                return self.extended_object(plain, element);
            }
            return self.known_content(element, element).map(drop);
        }
        if self.csv.declare(element, Section::Contents, &mut self.outline, output)? {
            return Ok(());
        }
        let is_agreed = output.is_agreed(namespace);
        let is_wanted = is_agreed || output.purpose == Purpose::Salvage;
        match extensions::substituted_kind(element) {
            Some(kind) if is_wanted && !is_standard_namespace(namespace) => {
                *self.outline.substitutes.entry((namespace.to_owned(), kind)).or_default() += 1;
                let plain = extensions::plain_object(element, Some(kind), composer, output);
                self.extended_object(plain, element)
            }
            _ => {
                if is_agreed {
                    self.outline.count(namespace, 1);
                }
                output.pass_over(element, "contents")
            }
        }
    }

    /// Reads the `plain` part of an object that the registry has extended.
    fn extended_object(&mut self, plain: Element, whole: Element) -> Result<()> {
        if !self.known_content(plain, whole)? {
            return Ok(());
        }
        self.objects.output.keep_for_salvage(|| LeftOut {
            kind: None,
            name: name_of(plain).to_owned(),
            reason: format!("the {} was loaded without the registry's extensions", plain.name()),
            text: whole.to_xml(),
        })
    }

    /// Says whether it could be read. `whole` is the element as the deposit has it.
    fn known_content(&mut self, element: Element, whole: Element) -> Result<bool> {
        let Output { purpose, findings, .. } = self.objects.output;
        let noun = element.name();
        let name = name_of(element);
        let mut is_valid = true;
        if purpose == Purpose::Verify {
            schema::check_content(element, &mut |fault| {
                is_valid = false;
                findings.breach((SCHEMA, "schema"), noun, name, fault);
            });
        }
        let is_read = match kind_in_xml(element.namespace()) {
            Some(kind) => {
                self.outline.used_in_xml.insert(kind);
                self.csv.note_object(kind, element)?;
                let text = &|| whole.to_xml();
                let candidate = Candidate {
                    kind,
                    element,
                    is_valid,
                    is_csv: false,
                    hosts_by_roid: &[],
                    host_roids: &[],
                    text,
                };
                self.objects.object(&candidate)?
            }
            None => self.pseudo_object(element)?,
        };
        if element.child("authInfo").map(|secret| secret.children().count()).is_some() {
            let what = "a deposit must not have it, and it was left out";
            findings.breach((SCHEMA, "authInfo"), noun, name, what);
        }
        let output = &mut self.objects.output;
        if is_read && (purpose != Purpose::Verify || !is_valid) {
            element.unread(&mut |what| {
                // To a verifier, the schemas have said all that there is to say of these.
                if purpose != Purpose::Verify {
                    output.unknown(noun, name, &what);
                }
                output.count_not_loaded(what, 1);
            });
        }
        Ok(is_read)
    }

    /// The header, the EPP parameters or a policy.
    fn pseudo_object(&mut self, element: Element) -> Result<bool> {
        match element.namespace() {
            HEADER => {
                self.outline.read_header(element)?;
                if let Some(rules) = &mut self.objects.rules {
                    rules.tld.clone_from(&self.outline.tld);
                }
            }
            POLICY => {
                let limit = limits::POLICIES;
                ensure!(
                    self.policies.len() < limit,
                    "it has more policies than the limit of {limit}"
                );
                self.policies.push(parse_zone::policy(element)?);
            }
            _ if self.parameters.is_empty() => self.parameters = parse_zone::parameters(element),
            _ => {
                let output = &mut self.objects.output;
                let what = "there is more than one, and only the first is used";
                output.findings.breach((PARAMETERS, "eppParams"), "deposit's", "contents", what);
                output.count_not_loaded(format_args!("a further {element}"), 1);
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Reads a child of `deletes`.
    fn deletions(
        &mut self,
        element: Element,
        composer: &mut Composer,
        report: &mut dyn FnMut(String),
    ) -> Result<()> {
        let output = &mut self.objects.output;
        if self.csv.declare(element, Section::Deletes, &mut self.outline, output)? {
            return Ok(());
        }
        let is_agreed = output.is_agreed(element.namespace());
        let has_known_keys = element.name() == "delete"
            && element.unmarked_children().any(|key| kind_in_xml(key.namespace()).is_some());
        if is_agreed && !has_known_keys {
            return output.pass_over(element, "deletes");
        }
        let mut element: Element = element;
        if !is_agreed && extensions::has_agreed_parts(element, output) {
            element = extensions::plain_object(element, None, composer, output);
        }
        if !is_agreed && !schema::check_deletion(element, report) {
            report(format!("{element} is not expected in <deletes>"));
        }
        for key in element.children() {
            let target = match (element.name(), key.namespace(), key.name()) {
                ("delete", DOMAIN, "name") => Target::Domain,
                ("delete", HOST, "name") => Target::Host,
                ("delete", HOST, "roid") => Target::HostByRoid,
                ("delete", CONTACT, "id") => Target::Contact,
                ("delete", REGISTRAR, "id") => Target::Registrar,
                ("delete", NNDN, "aName") => Target::ReservedName,
                ("delete", IDN, "id") => Target::IdnTable,
                _ => {
                    self.objects.output.pass_over(key, "deletes")?;
                    continue;
                }
            };
            self.outline.used_in_xml.insert(target.into());
            self.objects.deletion(target, key.text(), &|| key.to_xml())?;
        }
        Ok(())
    }
}
