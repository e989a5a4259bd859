//! From a dataset to deposits.
//!
//! The objects are walked twice. A deposit begins with its menu and deletions, and its archive with
//! its size, and none of that is known before a walk whose text is thrown away. That first walk
//! also makes the findings and the fingerprints.

use std::io;

use anyhow::{Context, Result, ensure};

use super::frame::{self, Totals};
use super::namespaces::{CONTACT, EPP_CONTACT, EPP_DOMAIN, EPP_HOST, HOST, POLICY, namespace_of};
use super::rules::{self, Declaration, DeclaredCount, DepositSummary, RuleChecker, Shown};
use super::walk::{Pass, walk};
use super::{name, render_zone, report};
use crate::format::fit::fit;
use crate::format::xml::Xml;
use crate::format::{Counts, EarlierSets, Job, Output};
use crate::model::ObjectKind;
use crate::model::{Dataset, DomainName, EppParameter, Objects, Parameter, SetType, Zone};
use crate::snapshot::{ShareOptions, TldShare};
use crate::spool::Sorter;
use crate::support::findings::Findings;

const DELETES: [&str; 2] = ["<rde:deletes>\n", "</rde:deletes>\n"];

pub fn write(mut job: Job, options: ShareOptions) -> Result<()> {
    let dataset = job.dataset;
    let findings = job.findings;
    let outputs = std::mem::take(&mut job.outputs);
    let header = outputs.first().context("there is no deposit to write")?.header.clone();
    let share = &TldShare::survey(dataset, &header.tld, options)?;
    let is_thin = header.set_type == SetType::Thin;

    let mut sinks: Vec<_> = outputs.iter().map(|_| io::sink()).collect();
    let mut drafts: Vec<_> = outputs
        .iter()
        .zip(&mut sinks)
        .map(|(output, sink)| Output::new(output.header.clone(), sink))
        .collect();
    let mut zone =
        if is_thin { Zone::new(header.tld.clone()) } else { zone(dataset, findings, &header.tld)? };
    if !is_thin {
        job.census.count(&zone);
        zone.policies.extend(rules::implied_policy(findings.rules(), &zone.policies));
    }
    let mut rules = RuleChecker::new(findings).knowing(&zone.policies);
    rules.watermark = Some(header.as_of);
    rules.tld = Some(header.tld.clone());
    let tally = walk(&mut job.writing_to(&mut drafts), share, &header, Pass::Judging(&mut rules))?;

    let mut totals = tally.totals(is_thin, findings.rules());
    let mut parameters = zone.parameters.clone();
    let policies = &zone.policies;
    let zone = if is_thin {
        Xml::default()
    } else {
        render_zone(&zone, findings, &totals, &mut parameters)
    };
    if !policies.is_empty() {
        totals.push((POLICY, policies.len() as u64));
    }
    let counts = totals.iter().map(|&(namespace, number)| DeclaredCount {
        namespace: namespace.to_owned(),
        number,
        ..DeclaredCount::default()
    });
    let summary = DepositSummary {
        header: &header,
        menu: totals.iter().map(|total| total.0).collect(),
        counts: &counts.collect::<Vec<_>>(),
        met: totals.iter().copied().collect(),
        parameters: &parameters,
        policies,
        in_csv: &[],
    };
    let known = rules.finish(&summary, Shown::Everything)?;

    let mut deletions = (tally.deletion_bytes > 0).then_some(tally.deletions);
    let mut lengths = Vec::new();
    for (output, draft) in outputs.iter_mut().zip(&drafts) {
        let mut start = Xml::default();
        let mut contents = Xml::default();
        frame::start(&mut start, &output.header, &totals);
        frame::header(contents.markup("<rde:contents>\n"), &header.tld, &totals);
        let deletions = if output.header.is_full() { None } else { deletions.take() };
        let deleted =
            if deletions.is_some() { tally.deletion_bytes + DELETES.concat().len() } else { 0 };
        let length = draft.bytes
            + (start.bytes.len()
                + deleted
                + contents.bytes.len()
                + zone.bytes.len()
                + frame::END.len()) as u64;
        let member = format!("{}.xml", name::of(&output.header).stem(1));
        output.writer.begin_member(&member, Some(length))?;
        output.write(&start.bytes)?;
        if let Some(deletions) = deletions {
            write_deletions(output, deletions)?;
        }
        output.write(&contents.bytes)?;
        output.write(&zone.bytes)?;
        output.report = (!is_thin).then(|| report::write(&output.header, &totals));
        lengths.push(length);
    }
    job.progress.restart();
    let findings = &findings.scratch();
    let earlier = EarlierSets::default();
    let second = &mut Job { findings, earlier, ..job.writing_to(outputs) };
    walk(second, share, &header, Pass::Writing(&known, &tally.changes))?;
    for (output, length) in outputs.iter_mut().zip(lengths) {
        output.write(frame::END.as_bytes())?;
        ensure!(
            output.bytes == length,
            "the deposit has {} bytes, and its first walk had {length}",
            output.bytes
        );
    }
    Ok(())
}

fn write_deletions(output: &mut Output, deletions: Sorter) -> Result<()> {
    output.write(DELETES[0].as_bytes())?;
    let mut xml = Xml::default();
    deletions.each(|mut row| {
        let key = row.string();
        let kind = ObjectKind::ALL[row.integer() as usize];
        frame::deletion(xml.clear(), kind, &key[1..]);
        Counts::add(&mut output.counts.deleted, kind);
        output.write(&xml.bytes)
    })?;
    output.write(DELETES[1].as_bytes())
}

fn zone(dataset: &dyn Dataset, findings: &Findings, tld: &DomainName) -> Result<Zone> {
    let mut zones = Objects::<Zone>::new(dataset, findings)?;
    let render = |xml: &mut Xml, zone: &mut Zone, scratch: &Findings| {
        let every_kind = vec![(HOST, 1), (CONTACT, 1)];
        *xml = render_zone(zone, scratch, &every_kind, &mut Vec::new());
    };
    let found =
        zones.next_adjusted(|name| name == tld.as_bytes(), |rows| fit(rows, findings, render))?;
    let mut zone = found.cloned().unwrap_or_else(|| Zone::new(tld.clone()));
    zone.policies.retain(|policy| {
        let is_blank = policy.scope.trim().is_empty() || policy.element.trim().is_empty();
        if is_blank {
            findings.repair("zone", tld, "a policy has no scope or no element, and was left out");
        }
        !is_blank
    });
    Ok(zone)
}

/// The EPP parameters and the policies, which are in every deposit. `parameters` gains the object
/// URIs that had to be filled in.
fn render_zone(
    zone: &Zone,
    findings: &Findings,
    totals: &Totals,
    parameters: &mut Vec<EppParameter>,
) -> Xml {
    let others = [(HOST, EPP_HOST), (CONTACT, EPP_CONTACT)].into_iter();
    let others = others.filter(|(ours, _)| {
        let declared = Declaration::all(findings.rules()).find(|it| namespace_of(it.kind) == *ours);
        declared.map_or_else(|| totals.iter().any(|total| total.0 == *ours), |it| it.has_objects)
    });
    let usual: Vec<_> = [EPP_DOMAIN].into_iter().chain(others.map(|(_, epp)| epp)).collect();
    let mut xml = Xml::default();
    let tld = &zone.name;
    let missing = render_zone::parameters(&mut xml, &zone.parameters, &usual);
    if parameters.iter().all(|row| row.name != Parameter::ObjectUri) {
        parameters.extend(usual.into_iter().map(|uri| EppParameter {
            position: 0,
            name: Parameter::ObjectUri,
            value: Some(uri.into()),
            description: None,
        }));
    }
    if !missing.is_empty() {
        findings.repair(
            "zone",
            tld,
            format_args!(
                "epp_parameter has no valid {}, and the usual was given",
                missing.join(", ")
            ),
        );
    }
    for policy in &zone.policies {
        render_zone::policy(&mut xml, policy);
    }
    xml
}
