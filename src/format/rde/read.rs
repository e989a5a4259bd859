//! Reading a deposit: by namespace, and with its objects in any order.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};

use super::namespaces::*;
use super::{parse, parse_zone};
use crate::format::Sink;
use crate::format::xml::{Element, Reader};
use crate::model::*;
use crate::support::findings::Findings;

/// What the root element says.
pub struct Start {
    extent: Extent,
    id: Text,
    previous: Option<Text>,
    resend: u32,
}

impl Start {
    pub fn read(root: Element) -> Result<Self> {
        let extent = match root.required_attribute::<Text>("type")?.to_ascii_uppercase().as_str() {
            "FULL" => Extent::Full,
            "DIFF" => Extent::Differential,
            "INCR" => Extent::Cumulative,
            other => bail!("the deposit's type is {other:?}, not FULL, DIFF or INCR"),
        };
        Ok(Self {
            extent,
            id: root.required_attribute("id")?,
            previous: root.optional_attribute("prevId")?,
            resend: root.optional_attribute("resend")?.unwrap_or(0),
        })
    }
}

/// What is gathered on the way, and used at the end.
#[derive(Default)]
struct Gathered {
    watermark: Option<Timestamp>,
    tld: Option<DomainName>,
    /// By namespace: the header's counts, and the objects met.
    declared: BTreeMap<String, u64>,
    met: BTreeMap<&'static str, u64>,
    parameters: Vec<EppParameter>,
    policies: Vec<Policy>,
}

pub fn read(
    reader: &mut Reader,
    start: Start,
    findings: &Findings,
    sink: &mut Sink,
) -> Result<Heading> {
    let mut gathered = Gathered::default();
    while reader.enter()? {
        let element = reader.element();
        match (element.namespace(), element.name()) {
            (RDE, "watermark") => gathered.watermark = reader.complete()?.value()?,
            (RDE, "rdeMenu") => {
                reader.complete()?.all("objURI").try_for_each(|uri| refuse_csv(uri.text()))?;
            }
            (RDE, "deletes") => {
                while reader.enter()? {
                    deletions(reader.complete()?, findings, sink)?;
                }
            }
            (RDE, "contents") => {
                while reader.enter()? {
                    reader.complete()?;
                    content(reader, &mut gathered, findings, sink)?;
                }
            }
            _ => unknown(findings, "deposit", &start.id, reader.complete()?),
        }
    }
    let as_of = gathered.watermark.context("the deposit has no <watermark>")?;
    let tld = gathered.tld.context("the deposit has no header that names its TLD")?;
    if start.extent == Extent::Full {
        for (namespace, declared) in &gathered.declared {
            let met = gathered.met.get(namespace.as_str()).copied().unwrap_or(0);
            if met != *declared && ALL.contains(&namespace.as_str()) {
                let what =
                    format!("it counts {declared} of {namespace}, and the deposit has {met}");
                findings.note("count", "header of", &start.id, what);
            }
        }
    }
    // A differential deposit without them leaves the TLD's parameters as they are.
    if start.extent == Extent::Full
        || !gathered.parameters.is_empty()
        || !gathered.policies.is_empty()
    {
        let mut zone = Zone {
            name: tld.clone(),
            parameters: gathered.parameters,
            policies: gathered.policies,
        };
        zone.tidy(&mut |_| ());
        sink(Change::Zone(&zone))?;
    }
    Ok(Heading {
        syntax: Syntax::Rde,
        extent: start.extent,
        tld,
        as_of,
        day: as_of.utc().date_naive(),
        id: start.id.into(),
        revision: start.resend,
        follows: start.previous.into_iter().map(Into::into).collect(),
    })
}

fn content(
    reader: &Reader,
    gathered: &mut Gathered,
    findings: &Findings,
    sink: &mut Sink,
) -> Result<()> {
    let element = reader.element();
    // What messages call the object.
    let key = ["name", "aName", "id"].into_iter().rev().find_map(|name| element.child(name));
    let (noun, name) = (element.name(), key.map_or("", Element::text));
    let about = || format!("{noun} {name}").trim_end().to_owned();
    let note = &mut |what: String| findings.repair(noun, name, what);
    match (element.namespace(), noun) {
        (DOMAIN, "domain") => sink(Change::Domain(&parse::domain(element).with_context(about)?))?,
        (HOST, "host") => sink(Change::Host(&parse::host(element).with_context(about)?))?,
        (CONTACT, "contact") => {
            sink(Change::Contact(&parse::contact(element, note).with_context(about)?))?;
        }
        (REGISTRAR, "registrar") => {
            sink(Change::Registrar(&parse::registrar(element).with_context(about)?))?;
        }
        (NNDN, "NNDN") => {
            sink(Change::ReservedName(&parse_zone::reserved_name(element).with_context(about)?))?;
        }
        (IDN, "idnTableRef") => sink(Change::IdnTable(&parse_zone::idn_table(element)?))?,
        (EPP_PARAMS, "eppParams") => {
            ensure!(gathered.parameters.is_empty(), "the deposit has more than one <eppParams>");
            gathered.parameters = parse_zone::parameters(element);
        }
        (POLICY, "policy") => {
            ensure!(gathered.policies.len() < 1000, "it has more policies than the limit of 1000");
            gathered.policies.push(parse_zone::policy(reader)?);
        }
        (HEADER, "header") => header(element, gathered)?,
        (namespace, _) => {
            refuse_csv(namespace)?;
            unknown(findings, "deposit's", "contents", element);
            return Ok(());
        }
    }
    if let Some(namespace) = ALL.into_iter().find(|known| *known == element.namespace()) {
        *gathered.met.entry(namespace).or_default() += 1;
    }
    element.unread(&mut |what| unknown(findings, noun, name, what));
    Ok(())
}

fn header(element: Element, gathered: &mut Gathered) -> Result<()> {
    ensure!(gathered.tld.is_none(), "the deposit has more than one header");
    let tld =
        element.child("tld").context("the header names no TLD: this is no registry's deposit")?;
    let name = DomainName::parse(tld.text().trim_start_matches('.'));
    gathered.tld = Some(name.with_context(|| format!("the TLD {:?} is not a name", tld.text()))?);
    for count in element.all("count") {
        let namespace = count.required_attribute::<Text>("uri")?;
        let number = count
            .text()
            .parse()
            .with_context(|| format!("the count {:?} is no number", count.text()))?;
        // A count for one zone or one registrar is only a part of the total.
        if [count.attribute("rcdn"), count.attribute("registrarId")] == [None, None] {
            gathered.declared.insert(namespace.into(), number);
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

fn unknown(findings: &Findings, noun: &str, name: &str, what: impl std::fmt::Display) {
    findings.note("unknown", noun, name, format!("{what} is not known there, and was left out"));
}
