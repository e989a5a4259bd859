//! Reading a deposit: by namespace, and with its objects in any order.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use anyhow::{Context, Result, bail, ensure};
use chrono::TimeDelta;

use super::namespaces::{
    ALL, CONTACT, DOMAIN, EPP_PARAMS, HEADER, HOST, IDN, NNDN, POLICY, RDE, REGISTRAR, namespace_of,
};
use super::rules::{
    DeclaredCount, DepositSummary, PARAMETERS, RuleChecker, SCHEMA, SECTION_8, Shown, id_of,
};
use super::schema::{self, DepositOutline};
use super::used_keys::{Keyed, UsedKeys};
use super::{parse, parse_zone};
use crate::format::xml::{Element, Reader};
use crate::format::{Purpose, Sink};
use crate::model::{
    Change, DomainName, EppParameter, Host, LeftOut, Namesake, Object, ObjectKind, Policy,
    SetHeader, SetType, Target, Text, Timestamp, Totals, Zone, limits,
};
use crate::snapshot::KeySet;
use crate::support::findings::Findings;

pub const NAME: &str = "rde";
/// By how much a sender's clock may be ahead of ours.
const CLOCK_TOLERANCE: TimeDelta = TimeDelta::hours(1);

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
    counts: Vec<DeclaredCount>,
    /// The names of the hosts so far.
    hosts: KeySet,
    /// By namespace: the objects met.
    met: BTreeMap<&'static str, u64>,
    parameters: Vec<EppParameter>,
    policies: Vec<Policy>,
}

struct DepositReader<'a, 's> {
    parts: DepositParts,
    purpose: Purpose,
    /// Only a verifier has them.
    rules: Option<RuleChecker<'a>>,
    /// Only a salvage has them.
    keys: Option<UsedKeys>,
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
    let rules = (purpose == Purpose::Verify).then(|| RuleChecker::new(findings));
    let keys = (purpose == Purpose::Salvage).then(UsedKeys::default);
    let mut reading =
        DepositReader { parts: DepositParts::default(), purpose, rules, keys, findings, sink };
    let mut outline = DepositOutline::default();
    let is_checked = purpose == Purpose::Verify;
    let report = &mut |fault| {
        if is_checked {
            findings.breach((SCHEMA, "schema"), "deposit", &start.id, fault);
        }
    };
    DepositOutline::check_root(reader.element(), report);
    while reader.enter()? {
        let element = reader.element();
        let is_streamed =
            element.namespace() == RDE && ["deletes", "contents"].contains(&element.name());
        let element = if is_streamed { reader.element() } else { reader.complete()? };
        outline.check_part(element, report);
        match (element.namespace(), element.name()) {
            (RDE, "watermark") => {
                reading.parts.watermark = element.value()?;
                if let Some(rules) = &mut reading.rules {
                    rules.watermark = reading.parts.watermark;
                }
            }
            (RDE, "rdeMenu") => {
                reading.parts.menu =
                    element.all("objURI").map(|uri| uri.text().to_owned()).collect();
                for uri in &reading.parts.menu {
                    refuse_csv(uri)?;
                }
            }
            (RDE, "deletes") => {
                while reader.enter()? {
                    let element = reader.complete()?;
                    if !schema::check_deletion(element, report) {
                        report(format!("{element} is not expected in <deletes>"));
                    }
                    deletions(element, purpose, findings, reading.sink)?;
                }
            }
            (RDE, "contents") => reader.each_child(|element| reading.content(element))?,
            _ if is_checked => {}
            _ => unknown(findings, "deposit", &start.id, element),
        }
    }
    if !outline.is_whole() {
        report("it has no <rdeMenu>".to_owned());
    }
    reading.finish(start)
}

impl<'a> DepositReader<'a, '_> {
    fn finish(self, start: RootAttributes) -> Result<(SetHeader, Totals)> {
        let DepositParts { watermark, tld, menu, counts, met, parameters, policies, .. } =
            self.parts;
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
        let summary = DepositSummary {
            header: &header,
            menu: menu.iter().map(String::as_str).collect(),
            counts: &counts,
            met: met.clone(),
            parameters: &parameters,
            policies: &policies,
        };
        match self.rules {
            Some(rules) => {
                if as_of.utc() > Timestamp::now().utc() + CLOCK_TOLERANCE {
                    let what = format_args!("its watermark, {as_of}, is in the future");
                    self.findings.breach((SECTION_8, "watermark"), "deposit", &header.id, what);
                }
                rules.finish(
                    &summary,
                    if header.is_full() { Shown::Everything } else { Shown::Changes },
                )?;
            }
            None => summary.check_counts(None, self.findings),
        }
        // A differential deposit without them leaves the TLD's parameters as they are.
        if header.is_full() || !parameters.is_empty() || !policies.is_empty() {
            let mut zone = Zone { parameters, policies, ..Zone::new(header.tld.clone()) };
            zone.normalize(&mut |_| ());
            (self.sink)(Change::Zone(&zone))?;
        }
        let total = |kind: ObjectKind| {
            let own = counts
                .iter()
                .filter(|count| count.is_total() && count.namespace == namespace_of(kind));
            Some((kind.noun(), own.map(|count| count.number).max()?))
        };
        let others = [EPP_PARAMS, POLICY]
            .into_iter()
            .filter_map(|namespace| Some((namespace, *met.get(namespace)?)));
        Ok((header, ObjectKind::ALL.into_iter().filter_map(total).chain(others).collect()))
    }

    fn content(&mut self, element: Element) -> Result<()> {
        let findings = self.findings;
        // What messages call the object.
        let key = ["name", "aName", "id"].into_iter().rev().find_map(|name| element.child(name));
        let noun = element.name();
        let name = key.map_or("", Element::text);
        let note = &mut |what: String| findings.repair(noun, name, what);
        let faults = &mut Vec::new();
        let mut is_valid = true;
        if self.rules.is_some() {
            schema::check_content(element, &mut |fault| {
                is_valid = false;
                findings.breach((SCHEMA, "schema"), noun, name, fault);
            });
        }
        let about = |kind| About { kind, element, name, is_valid };
        let is_read = match (element.namespace(), noun) {
            (DOMAIN, "domain") => {
                let domain =
                    self.admit(about(ObjectKind::Domain), parse::domain(element, faults), faults)?;
                self.take(domain, |domain| Change::Domain(domain), RuleChecker::domain)?
            }
            (HOST, "host") => {
                let host =
                    self.admit(about(ObjectKind::Host), parse::host(element, faults), faults)?;
                if let Some(host) = &host {
                    self.take_host(host)?;
                }
                host.is_some()
            }
            (CONTACT, "contact") => {
                let parsed = parse::contact(element, faults, note);
                let contact = self.admit(about(ObjectKind::Contact), parsed, faults)?;
                self.take(contact, |contact| Change::Contact(contact), RuleChecker::contact)?
            }
            (REGISTRAR, "registrar") => {
                let parsed = parse::registrar(element, faults);
                let registrar = self.admit(about(ObjectKind::Registrar), parsed, faults)?;
                self.take(
                    registrar,
                    |registrar| Change::Registrar(registrar),
                    RuleChecker::registrar,
                )?
            }
            (NNDN, "NNDN") => {
                let parsed = parse_zone::reserved_name(element, faults);
                let reserved = self.admit(about(ObjectKind::ReservedName), parsed, faults)?;
                self.take(
                    reserved,
                    |reserved| Change::ReservedName(reserved),
                    RuleChecker::reserved_name,
                )?
            }
            (IDN, "idnTableRef") => {
                let table = self.admit(
                    about(ObjectKind::IdnTable),
                    parse_zone::idn_table(element),
                    faults,
                )?;
                self.take(table, |table| Change::IdnTable(table), RuleChecker::idn_table)?
            }
            (EPP_PARAMS, "eppParams") if self.parts.parameters.is_empty() => {
                self.parts.parameters = parse_zone::parameters(element);
                true
            }
            (EPP_PARAMS, "eppParams") => {
                findings.breach(
                    (PARAMETERS, "eppParams"),
                    "deposit's",
                    "contents",
                    "there is more than one, and only the first is used",
                );
                false
            }
            (POLICY, "policy") => {
                ensure!(
                    self.parts.policies.len() < limits::POLICIES,
                    "it has more policies than the limit of {}",
                    limits::POLICIES
                );
                self.parts.policies.push(parse_zone::policy(element)?);
                true
            }
            (HEADER, "header") => {
                header(element, &mut self.parts)?;
                if let Some(rules) = &mut self.rules {
                    rules.tld.clone_from(&self.parts.tld);
                }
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
            findings.breach(
                (SCHEMA, "authInfo"),
                noun,
                name,
                "a deposit must not have it, and it was left out",
            );
        }
        // To a verifier, the schemas have said all that there is to say of these.
        if is_read && self.purpose != Purpose::Verify {
            element.unread(&mut |what| unknown(findings, noun, name, what));
        }
        Ok(())
    }

    /// Reports what was wrong in an object, and gives it back unless it has to be left out.
    fn admit<T: Keyed>(
        &mut self,
        about: About,
        mut parsed: Result<T>,
        faults: &[String],
    ) -> Result<Option<T>> {
        let About { kind, element, name, is_valid } = about;
        let noun = element.name();
        let report = |rule, fault: &dyn Display| {
            // What the schemas have refused is not reported twice.
            if is_valid {
                self.findings.breach((id_of(kind), rule), noun, name, fault);
            }
        };
        for fault in faults {
            report("value", fault);
        }
        if let Some(keys) = &mut self.keys {
            parsed = parsed.and_then(|object| keys.claim(object));
        }
        let error = match parsed {
            Ok(object) => return Ok(Some(object)),
            Err(error) => error,
        };
        match self.purpose {
            Purpose::Load => bail!(error.context(format!("{noun} {name}").trim_end().to_owned())),
            Purpose::Verify => report("syntax", &format_args!("{error:#}")),
            Purpose::Salvage => {}
        }
        leave_out(Some(kind), name, element, &error, self.sink)?;
        Ok(None)
    }

    /// Hands an object on, and says whether there was one.
    fn take<T>(
        &mut self,
        object: Option<T>,
        change: fn(&T) -> Change<'_>,
        check: fn(&mut RuleChecker<'a>, &T) -> Result<()>,
    ) -> Result<bool> {
        let Some(object) = object else { return Ok(false) };
        (self.sink)(change(&object))?;
        if let Some(rules) = &mut self.rules {
            check(rules, &object)?;
        }
        Ok(true)
    }

    fn take_host(&mut self, host: &Host) -> Result<()> {
        let is_again = self.parts.hosts.has(ObjectKind::Host, &host.name);
        self.parts.hosts.add(ObjectKind::Host, &host.name);
        match is_again.then(|| Namesake::of(host)).flatten() {
            Some(namesake) => (self.sink)(Change::Namesake(&host.name, &namesake))?,
            None => (self.sink)(Change::Host(host))?,
        }
        if let Some(rules) = &mut self.rules {
            rules.host(host)?;
        }
        Ok(())
    }
}

/// An object, as findings name it.
struct About<'a> {
    kind: ObjectKind,
    element: Element<'a>,
    name: &'a str,
    /// Whether the schemas have found nothing wrong in it.
    is_valid: bool,
}

fn header(element: Element, parts: &mut DepositParts) -> Result<()> {
    ensure!(parts.tld.is_none(), "the deposit has more than one header");
    let tld =
        element.child("tld").context("the header names no TLD: this is no registry's deposit")?;
    let name = DomainName::parse_zone(tld.text());
    parts.tld = Some(name.with_context(|| format!("the TLD {:?} is not a name", tld.text()))?);
    // It is for people, and says nothing of the registry.
    element.child("contentTag");
    for count in element.all("count") {
        let number = count.text().parse();
        parts.counts.push(DeclaredCount {
            namespace: count.required_attribute::<Text>("uri")?.into(),
            zone: count.attribute("rcdn").and_then(DomainName::parse_zone),
            registrar: count.optional_attribute("registrarId")?,
            number: number.with_context(|| format!("the count {:?} is no number", count.text()))?,
        });
    }
    Ok(())
}

fn deletions(
    element: Element,
    purpose: Purpose,
    findings: &Findings,
    sink: &mut Sink,
) -> Result<()> {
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
        let value = match key.name() {
            "name" | "aName" => key.required_value::<DomainName>().map(|name| Text::new(&*name)),
            _ => key.required_value(),
        };
        match value {
            Err(error) if purpose == Purpose::Salvage => {
                leave_out(None, key.text(), key, &error.context("it is to be deleted"), sink)?;
            }
            value => sink(Change::Deleted(target, value?))?,
        }
    }
    Ok(())
}

fn leave_out(
    kind: Option<ObjectKind>,
    name: &str,
    element: Element,
    error: &anyhow::Error,
    sink: &mut Sink,
) -> Result<()> {
    let reason = format!("{error:#}");
    sink(Change::LeftOut(&LeftOut { kind, name: name.to_owned(), reason, text: element.to_xml() }))
}

fn refuse_csv(namespace: &str) -> Result<()> {
    ensure!(
        !namespace.starts_with("urn:ietf:params:xml:ns:csv") && !namespace.contains(":rdeCsv-"),
        "the deposit uses the CSV model of RFC 9022, and noonday reads only the XML model"
    );
    Ok(())
}

fn unknown(findings: &Findings, noun: &str, name: &str, what: impl Display) {
    findings.breach(
        (SCHEMA, "unknown"),
        noun,
        name,
        format!("{what} is not known there, and was left out"),
    );
}
