//! From a dataset to deposits.
//!
//! The objects are walked twice. A deposit begins with its menu and deletions, and its archive with
//! its size, and none of that is known before a walk whose text is thrown away. That first walk
//! also makes the findings.

use std::io;

use anyhow::{Context, Result, ensure};

use super::frame::{self, Totals};
use super::namespaces::{CONTACT, EPP_CONTACT, EPP_DOMAIN, HOST, POLICY};
use super::rules::{Outline, Rules};
use super::walk::{Judge, walk};
use super::{render_zone, report};
use crate::format::xml::Xml;
use crate::format::{Counts, Job, Output};
use crate::model::ObjectKind;
use crate::model::{Dataset, DomainName, Extent, Objects, Policy, Zone};
use crate::snapshot::CensusCounter;
use crate::snapshot::TldShare;
use crate::spool::Sorter;
use crate::support::findings::Findings;

const DELETES: [&str; 2] = ["<rde:deletes>\n", "</rde:deletes>\n"];

pub fn write(job: Job) -> Result<()> {
    let Job { dataset, findings, comparison, census, outputs } = job;
    let heading = outputs.first().context("there is no deposit to write")?.heading.clone();
    let (share, is_thin) =
        (&TldShare::survey(dataset, &heading.tld)?, heading.extent == Extent::Thin);

    let mut sinks: Vec<_> = outputs.iter().map(|_| io::sink()).collect();
    let mut drafts: Vec<_> = outputs
        .iter()
        .zip(&mut sinks)
        .map(|(output, sink)| Output::new(output.heading.clone(), sink))
        .collect();
    let mut rules = Rules::new(findings);
    (rules.watermark, rules.tld) = (Some(heading.as_of), Some(heading.tld.clone()));
    comparison.rehearse(true);
    let job = Job { dataset, findings, comparison, census, outputs: &mut drafts };
    let tally = walk(job, share, &heading, Judge::Rules(&mut rules))?;

    let mut totals = tally.totals(is_thin);
    let (zone, policies) = match is_thin {
        true => Default::default(),
        false => zone(dataset, findings, census, &heading.tld, &totals)?,
    };
    totals.extend((!policies.is_empty()).then_some((POLICY, policies.len() as u64)));
    let counts = || totals.iter().copied().collect();
    let outline = Outline {
        heading: &heading,
        menu: totals.iter().map(|total| total.0).collect(),
        declared: counts(),
        met: counts(),
        policies: &policies,
    };
    let known = rules.finish(&outline, true)?;

    let (mut deletions, mut lengths) =
        ((tally.deletion_bytes > 0).then_some(tally.deletions), Vec::new());
    for (output, draft) in outputs.iter_mut().zip(&drafts) {
        let (mut start, mut contents) = (Xml::default(), Xml::default());
        frame::start(&mut start, &output.heading, &totals);
        frame::header(contents.markup("<rde:contents>\n"), &heading.tld, &totals);
        let deletions = if output.heading.is_full() { None } else { deletions.take() };
        let deleted =
            if deletions.is_some() { tally.deletion_bytes + DELETES.concat().len() } else { 0 };
        let length = draft.bytes
            + (start.bytes.len()
                + deleted
                + contents.bytes.len()
                + zone.bytes.len()
                + frame::END.len()) as u64;
        output.writer.announce(length)?;
        output.write(&start.bytes)?;
        deletions.map_or(Ok(()), |deletions| write_deletions(output, deletions))?;
        output.write(&contents.bytes)?;
        output.write(&zone.bytes)?;
        output.report = (!is_thin).then(|| report::write(&output.heading, &totals));
        lengths.push(length);
    }
    comparison.rehearse(false);
    let job = Job { dataset, findings: &Findings::default(), comparison, census, outputs };
    walk(job, share, &heading, Judge::Done(&known))?;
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
        Counts::add(&mut output.counts.deleted, kind.noun());
        output.write(&xml.bytes)
    })?;
    output.write(DELETES[1].as_bytes())
}

/// The EPP parameters and the policies, which are in every deposit.
fn zone(
    dataset: &dyn Dataset,
    findings: &Findings,
    census: &mut CensusCounter,
    tld: &DomainName,
    totals: &Totals,
) -> Result<(Xml, Vec<Policy>)> {
    let mut zones = Objects::<Zone>::new(dataset, findings)?;
    let zone = zones
        .next(|name| name == tld.as_bytes())?
        .cloned()
        .unwrap_or_else(|| Zone::new(tld.clone()));
    census.count(&zone);
    let others = [(HOST, "urn:ietf:params:xml:ns:host-1.0"), (CONTACT, EPP_CONTACT)];
    let others = others
        .into_iter()
        .filter(|(ours, _)| totals.iter().any(|total| total.0 == *ours))
        .map(|(_, epp)| epp);
    let mut xml = Xml::default();
    let missing = render_zone::parameters(
        &mut xml,
        &zone.parameters,
        &Vec::from_iter([EPP_DOMAIN].into_iter().chain(others)),
    );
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
    zone.policies.iter().for_each(|policy| render_zone::policy(&mut xml, policy));
    Ok((xml, zone.policies))
}
