//! Reading a deposit: by namespace, and with its objects in any order.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use anyhow::{Context, Result, bail, ensure};

use super::namespaces::*;
use super::repair::SchemaRepairer;
use super::rules::{DepositSummary, RuleChecker};
use super::{parse, parse_zone};
use crate::format::xml::{Element, Reader};
use crate::format::{Purpose, Sink};
use crate::model::*;
use crate::support::findings::Findings;

pub const NAME: &str = "rde";

/// What the root element says.
struct RootAttributes {
    set_type: SetType,
    id: Text,
    previous: Option<Text>,
    resend: u32,
}

impl RootAttributes {
    fn read(root: Element) -> Result<Self> {
        let set_type = match root.required_attribute::<Text>("type")?.to_ascii_uppercase().as_str()
        {
            "FULL" => SetType::Full,
            "DIFF" => SetType::Differential,
            "INCR" => SetType::Cumulative,
            other => bail!("the deposit's type is {other:?}, not FULL, DIFF or INCR"),
        };
        Ok(Self {
            set_type,
            id: root.required_attribute("id")?,
            previous: root.optional_attribute("prevId")?,
            resend: root.optional_attribute("resend")?.unwrap_or(0),
        })
    }
}

/// What is gathered on the way, and used at the end.
#[derive(Default)]
struct DepositParts {
    watermark: Option<Timestamp>,
    tld: Option<DomainName>,
    menu: BTreeSet<String>,
    /// By namespace: the header's counts, and the objects met.
    declared: BTreeMap<String, u64>,
    met: BTreeMap<&'static str, u64>,
    parameters: Vec<EppParameter>,
    policies: Vec<Policy>,
}

struct DepositReader<'a, 's> {
    parts: DepositParts,
    purpose: Purpose,
    /// None when only loading.
    rules: Option<RuleChecker<'a>>,
    findings: &'a Findings,
    sink: &'a mut Sink<'s>,
}

pub fn read(
    reader: &mut Reader,
    purpose: Purpose,
    findings: &Findings,
    sink: &mut Sink,
) -> Result<(SetHeader, Totals)> {
    let start = RootAttributes::read(reader.element())?;
    let rules = (purpose != Purpose::Load).then(|| RuleChecker::new(findings));
    let mut reading =
        DepositReader { parts: DepositParts::default(), purpose, rules, findings, sink };
    while reader.enter()? {
        let element = reader.element();
        match (element.namespace(), element.name()) {
            (RDE, "watermark") => {
                reading.parts.watermark = reader.complete()?.value()?;
                reading
                    .rules
                    .iter_mut()
                    .for_each(|rules| rules.watermark = reading.parts.watermark);
            }
            (RDE, "rdeMenu") => {
                reading.parts.menu =
                    reader.complete()?.all("objURI").map(|uri| uri.text().to_owned()).collect();
                reading.parts.menu.iter().try_for_each(|uri| refuse_csv(uri))?;
            }
            (RDE, "deletes") => {
                while reader.enter()? {
                    deletions(reader.complete()?, findings, reading.sink)?;
                }
            }
            (RDE, "contents") => {
                while reader.enter()? {
                    reader.complete()?;
                    reading.content(reader)?;
                }
            }
            _ => unknown(findings, "deposit", &start.id, reader.complete()?),
        }
    }
    reading.finish(start)
}

impl<'a> DepositReader<'a, '_> {
    fn finish(self, start: RootAttributes) -> Result<(SetHeader, Totals)> {
        let DepositParts { watermark, tld, menu, declared, met, parameters, policies } = self.parts;
        let as_of = watermark.context("the deposit has no <watermark>")?;
        // Nothing in a deposit says that it is thin, but for what it leaves out.
        let mut mentioned = menu.iter().map(String::as_str).chain(met.keys().copied());
        let is_thin = start.set_type == SetType::Full
            && mentioned.all(|namespace| [HEADER, DOMAIN, REGISTRAR].contains(&namespace));
        let header = SetHeader {
            format: NAME.to_owned(),
            set_type: if is_thin { SetType::Thin } else { start.set_type },
            tld: tld.context("the deposit has no header that names its TLD")?,
            as_of,
            day: as_of.utc().date_naive(),
            id: start.id.into(),
            revision: start.resend,
            follows: start.previous.into_iter().map(Into::into).collect(),
        };
        for (namespace, declared) in
            declared.iter().filter(|(namespace, _)| ALL.contains(&namespace.as_str()))
        {
            // A differential deposit counts the registry's total, which cannot be less than its own.
            let met = met.get(namespace.as_str()).copied().unwrap_or(0);
            if met > *declared || met < *declared && header.is_full() {
                let what =
                    format!("it counts {declared} of {namespace}, and the deposit has {met}");
                self.findings.note("count", "header of", &header.id, what);
            }
        }
        if let Some(rules) = self.rules {
            let declared =
                declared.iter().map(|(namespace, count)| (namespace.as_str(), *count)).collect();
            let summary = DepositSummary {
                header: &header,
                menu: menu.iter().map(String::as_str).collect(),
                declared,
                met,
                policies: &policies,
            };
            rules.finish(&summary, header.is_full())?;
        }
        // A differential deposit without them leaves the TLD's parameters as they are.
        if header.is_full() || !parameters.is_empty() || !policies.is_empty() {
            let mut zone = Zone { parameters, policies, ..Zone::new(header.tld.clone()) };
            zone.normalize(&mut |_| ());
            (self.sink)(Change::Zone(&zone))?;
        }
        let total = |kind: ObjectKind| Some((kind.noun(), *declared.get(namespace_of(kind))?));
        Ok((header, ObjectKind::ALL.into_iter().filter_map(total).collect()))
    }

    fn content(&mut self, reader: &Reader) -> Result<()> {
        let (element, findings) = (reader.element(), self.findings);
        // What messages call the object.
        let key = ["name", "aName", "id"].into_iter().rev().find_map(|name| element.child(name));
        let about @ (noun, name) = (element.name(), key.map_or("", Element::text));
        let note = &mut |what: String| findings.repair(noun, name, what);
        let is_read = match (element.namespace(), noun) {
            (DOMAIN, "domain") => self.object(
                about,
                parse::domain(element),
                |it| Change::Domain(it),
                RuleChecker::domain,
                |repairer, it| repairer.domain(it),
            )?,
            (HOST, "host") => self.object(
                about,
                parse::host(element),
                |it| Change::Host(it),
                RuleChecker::host,
                |repairer, it| repairer.host(it),
            )?,
            (CONTACT, "contact") => self.object(
                about,
                parse::contact(element, note),
                |it| Change::Contact(it),
                RuleChecker::contact,
                |repairer, it| repairer.contact(it),
            )?,
            (REGISTRAR, "registrar") => self.object(
                about,
                parse::registrar(element),
                |it| Change::Registrar(it),
                RuleChecker::registrar,
                |repairer, it| repairer.registrar(it),
            )?,
            (NNDN, "NNDN") => self.object(
                about,
                parse_zone::reserved_name(element),
                |it| Change::ReservedName(it),
                RuleChecker::reserved_name,
                |repairer, it| repairer.reserved_name(it),
            )?,
            (IDN, "idnTableRef") => self.object(
                about,
                parse_zone::idn_table(element),
                |it| Change::IdnTable(it),
                RuleChecker::idn_table,
                |repairer, it| repairer.idn_table(it),
            )?,
            (EPP_PARAMS, "eppParams") if self.parts.parameters.is_empty() => {
                self.parts.parameters = parse_zone::parameters(element);
                true
            }
            (EPP_PARAMS, "eppParams") => {
                findings.note(
                    "eppParams",
                    "deposit's",
                    "contents",
                    "there is more than one, and only the first is used",
                );
                false
            }
            (POLICY, "policy") => {
                ensure!(
                    self.parts.policies.len() < 1000,
                    "it has more policies than the limit of 1000"
                );
                self.parts.policies.push(parse_zone::policy(reader)?);
                true
            }
            (HEADER, "header") => {
                header(element, &mut self.parts)?;
                self.rules.iter_mut().for_each(|rules| rules.tld.clone_from(&self.parts.tld));
                true
            }
            (namespace, _) => {
                refuse_csv(namespace)?;
                unknown(findings, "deposit's", "contents", element);
                return Ok(());
            }
        };
        if let Some(namespace) = ALL.into_iter().find(|known| *known == element.namespace()) {
            *self.parts.met.entry(namespace).or_default() += 1;
        }
        if element.child("authInfo").map(|secret| secret.children().count()).is_some() {
            findings.note(
                "authInfo",
                noun,
                name,
                "a deposit must not have it, and it was left out",
            );
        }
        if is_read {
            element.unread(&mut |what| unknown(findings, noun, name, what));
        }
        Ok(())
    }

    /// Hands an object on, and says whether it could be read.
    fn object<T>(
        &mut self,
        (noun, name): (&str, &str),
        parsed: Result<T>,
        change: fn(&T) -> Change<'_>,
        check: fn(&mut RuleChecker<'a>, &T) -> Result<()>,
        repair: fn(&mut SchemaRepairer, &mut T),
    ) -> Result<bool> {
        let report = &mut |fault: &dyn Display, _: &dyn Display| {
            self.findings.note("schema", noun, name, fault)
        };
        let mut object = match parsed {
            Err(error) if self.purpose == Purpose::Verify => {
                report(&format_args!("{error:#}"), &"");
                return Ok(false);
            }
            parsed => parsed.with_context(|| format!("{noun} {name}").trim_end().to_owned())?,
        };
        (self.sink)(change(&object))?;
        if let Some(rules) = &mut self.rules {
            check(rules, &object)?;
            repair(&mut SchemaRepairer { report, tld: "", known: None }, &mut object);
        }
        Ok(true)
    }
}

fn header(element: Element, parts: &mut DepositParts) -> Result<()> {
    ensure!(parts.tld.is_none(), "the deposit has more than one header");
    let tld =
        element.child("tld").context("the header names no TLD: this is no registry's deposit")?;
    let name = DomainName::parse_zone(tld.text());
    parts.tld = Some(name.with_context(|| format!("the TLD {:?} is not a name", tld.text()))?);
    for count in element.all("count") {
        let namespace = count.required_attribute::<Text>("uri")?;
        let number = count
            .text()
            .parse()
            .with_context(|| format!("the count {:?} is no number", count.text()))?;
        // A count for one zone or one registrar is only a part of the total.
        if [count.attribute("rcdn"), count.attribute("registrarId")] == [None, None] {
            parts.declared.insert(namespace.into(), number);
        }
    }
    Ok(())
}

fn deletions(element: Element, findings: &Findings, sink: &mut Sink) -> Result<()> {
    refuse_csv(element.namespace())?;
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
                unknown(findings, "deposit's", "deletes", key);
                continue;
            }
        };
        let key = match key.name() {
            "name" | "aName" => Text::new(&*key.required_value::<DomainName>()?),
            _ => key.required_value()?,
        };
        sink(Change::Deleted(target, key))?;
    }
    Ok(())
}

fn refuse_csv(namespace: &str) -> Result<()> {
    ensure!(
        !namespace.starts_with("urn:ietf:params:xml:ns:csv") && !namespace.contains(":rdeCsv-"),
        "the deposit uses the CSV model of RFC 9022, and noonday reads only the XML model"
    );
    Ok(())
}

fn unknown(findings: &Findings, noun: &str, name: &str, what: impl Display) {
    findings.note("unknown", noun, name, format!("{what} is not known there, and was left out"));
}
