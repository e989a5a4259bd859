//! From a dataset to deposits.
//!
//! The objects are walked twice. A deposit begins with its menu and deletions, and its archive with
//! its size, and none of that is known before a walk whose text is thrown away. That first walk
//! also makes the findings.

use std::fmt::Display;
use std::io;

use anyhow::{Context, Result, ensure};

use super::fit::Fitter;
use super::frame::{self, Totals};
use super::kind::{Keys, Kind};
use super::namespaces::{CONTACT, EPP_CONTACT, EPP_DOMAIN, EPP_PARAMS, HOST, POLICY};
use super::rules::{Outline, Rules};
use super::scope::Scope;
use super::{render, render_zone, report};
use crate::format::xml::Xml;
use crate::format::{Counts, Item, Job, Output};
use crate::model::cell::Cell;
use crate::model::*;
use crate::spool::Sorter;
use crate::support::findings::Findings;

const DELETES: [&str; 2] = ["<rde:deletes>\n", "</rde:deletes>\n"];

pub fn write(job: Job) -> Result<()> {
    let Job { dataset, findings, comparison, outputs } = job;
    let heading = outputs.first().context("there is no deposit to write")?.heading.clone();
    let (scope, is_thin) = (&Scope::survey(dataset, &heading.tld)?, heading.extent == Extent::Thin);

    let mut sinks: Vec<_> = outputs.iter().map(|_| io::sink()).collect();
    let mut drafts: Vec<_> = outputs
        .iter()
        .zip(&mut sinks)
        .map(|(output, sink)| Output::new(output.heading.clone(), sink))
        .collect();
    let mut rules = Rules::new(findings);
    (rules.watermark, rules.tld) = (Some(heading.as_of), Some(heading.tld.clone()));
    comparison.rehearse(true);
    let job = Job { dataset, findings, comparison: &mut *comparison, outputs: &mut drafts };
    let tally = Walk {
        job,
        scope,
        heading: &heading,
        judge: Judge::Rules(&mut rules),
        xml: Xml::default(),
        tally: Tally::new(),
    }
    .all()?;

    let mut totals = tally.totals(is_thin);
    let (zone, policies) =
        if is_thin { Default::default() } else { zone(dataset, findings, &heading.tld, &totals)? };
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
        (Some(tally.deletions).filter(|_| tally.deletion_bytes > 0), Vec::new());
    for (output, draft) in outputs.iter_mut().zip(&drafts) {
        let (mut start, mut contents) = (Xml::default(), Xml::default());
        frame::start(&mut start, &output.heading, &totals);
        frame::header(contents.markup("<rde:contents>\n"), &heading.tld, &totals);
        let deletions = deletions.take_if(|_| !output.heading.is_full());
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
    let job = Job { dataset, findings: &Findings::default(), comparison, outputs: &mut *outputs };
    Walk {
        job,
        scope,
        heading: &heading,
        judge: Judge::Done(&known),
        xml: Xml::default(),
        tally: Tally::new(),
    }
    .all()?;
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
        let kind = Kind::ALL[row.integer() as usize];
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
    tld: &DomainName,
    totals: &Totals,
) -> Result<(Xml, Vec<Policy>)> {
    let mut zones = Objects::<Zone>::new(dataset, findings)?;
    let zone = zones
        .next(|name| name == tld.as_bytes())?
        .cloned()
        .unwrap_or_else(|| Zone::new(tld.clone()));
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

struct Tally {
    /// By kind.
    objects: [u64; 6],
    has_deletions: [bool; 6],
    /// Those that refer come before what they refer to.
    deletions: Sorter,
    deletion_bytes: usize,
}

impl Tally {
    fn new() -> Self {
        Self {
            objects: [0; 6],
            has_deletions: [false; 6],
            deletions: Sorter::new(&std::env::temp_dir()),
            deletion_bytes: 0,
        }
    }

    /// A registry that has no object of a kind mentions that kind nowhere.
    fn totals(&self, is_thin: bool) -> Totals {
        let is_listed = |kind: &Kind| {
            matches!(kind, Kind::Domain | Kind::Registrar)
                || self.objects[*kind as usize] > 0
                || self.has_deletions[*kind as usize]
        };
        let kinds = Kind::ALL
            .into_iter()
            .filter(is_listed)
            .map(|kind| (kind.namespace(), self.objects[kind as usize]));
        kinds.chain((!is_thin).then_some((EPP_PARAMS, 1))).collect()
    }
}

enum Judge<'a, 'f> {
    Rules(&'a mut Rules<'f>),
    /// The second walk, which needs only to know what exists.
    Done(&'a Keys),
}

struct Walk<'a, 'w, 'f> {
    job: Job<'a, 'w>,
    scope: &'a Scope<'a>,
    heading: &'a Heading,
    judge: Judge<'a, 'f>,
    xml: Xml,
    tally: Tally,
}

/// What is done with each object of one kind.
struct Steps<'f, T> {
    key: fn(&T) -> &str,
    /// Says whether it belongs in the deposit, and cuts it down to what does.
    admit: fn(&mut T) -> bool,
    fit: fn(&mut Fitter, &mut T),
    check: fn(&mut Rules<'f>, &T) -> Result<()>,
    render: fn(&mut Xml, &T),
}

impl<'f> Walk<'_, '_, 'f> {
    fn all(mut self) -> Result<Tally> {
        let is_thin = self.heading.extent == Extent::Thin;
        self.section::<Registrar>(
            Kind::Registrar,
            Steps {
                key: |it| &it.handle,
                admit: |_| true,
                fit: |fitter, it| fitter.registrar(it),
                check: Rules::registrar,
                render: render::registrar,
            },
        )?;
        if !is_thin {
            self.section::<IdnTable>(
                Kind::IdnTable,
                Steps {
                    key: |it| &it.id,
                    admit: |_| true,
                    fit: |fitter, it| fitter.idn_table(it),
                    check: Rules::idn_table,
                    render: render_zone::idn_table,
                },
            )?;
            self.section::<Contact>(
                Kind::Contact,
                Steps {
                    key: |it| &it.handle,
                    admit: |_| true,
                    fit: |fitter, it| fitter.contact(it),
                    check: Rules::contact,
                    render: render::contact,
                },
            )?;
            self.section::<Host>(
                Kind::Host,
                Steps {
                    key: |it| &it.name,
                    admit: |_| true,
                    fit: |fitter, it| fitter.host(it),
                    check: Rules::host,
                    render: render::host,
                },
            )?;
        }
        let admit = if is_thin { thin } else { |_: &mut Domain| true };
        self.section::<Domain>(
            Kind::Domain,
            Steps {
                key: |it| &it.name,
                admit,
                fit: |fitter, it| fitter.domain(it),
                check: Rules::domain,
                render: render::domain,
            },
        )?;
        if !is_thin {
            let admit = |it: &mut ReservedName| NameState::IN_DEPOSITS.contains(&it.state);
            self.section::<ReservedName>(
                Kind::ReservedName,
                Steps {
                    key: |it| &it.name,
                    admit,
                    fit: |fitter, it| fitter.reserved_name(it),
                    check: Rules::reserved_name,
                    render: render_zone::reserved_name,
                },
            )?;
        }
        Ok(self.tally)
    }

    fn section<T: Object>(&mut self, kind: Kind, steps: Steps<'f, T>) -> Result<()> {
        let (noun, findings) = (kind.noun(), self.job.findings);
        self.job.comparison.begin(noun)?;
        let is_carried = |name: &str| {
            T::relations()
                .iter()
                .any(|relation| relation.name == name && relation.origin == Origin::Deposit)
        };
        let (scope, mut name) = (self.scope, String::new());
        let objects = Objects::<T>::with(self.job.dataset, findings, is_carried)?;
        objects.each(
            |key| scope.has(kind, key),
            |object| {
                if !(steps.admit)(object) {
                    return Ok(());
                }
                (steps.key)(object).clone_into(&mut name);
                let known = match &self.judge {
                    Judge::Rules(rules) => &rules.known,
                    Judge::Done(known) => known,
                };
                let tell = &mut |fault: &dyn Display, cure: &dyn Display| {
                    findings.repair(noun, &name, format_args!("{fault}, and {cure}"))
                };
                (steps.fit)(
                    &mut Fitter { tell, tld: &self.heading.tld, known: Some(known) },
                    object,
                );
                if let Judge::Rules(rules) = &mut self.judge {
                    (steps.check)(rules, object)?;
                }
                (steps.render)(self.xml.clear(), object);
                self.job.object(Item::new(noun, &name, (steps.key)(object)), &self.xml, false)?;
                self.tally.objects[kind as usize] += 1;
                Ok(())
            },
        )?;
        let is_wanted = matches!(self.judge, Judge::Rules(_))
            && self.job.outputs.iter().any(|output| !output.heading.is_full());
        let (tally, mut row) = (&mut self.tally, Vec::new());
        self.job.comparison.end(&mut |id| {
            if !is_wanted {
                return Ok(());
            }
            frame::deletion(self.xml.clear(), kind, id);
            (tally.deletion_bytes, tally.has_deletions[kind as usize]) =
                (tally.deletion_bytes + self.xml.bytes.len(), true);
            row.clear();
            Cell::from(format!("{}{id}", 9 - kind as u8).as_str()).put(&mut row);
            Cell::Integer(kind as i64).put(&mut row);
            tally.deletions.push(&row)
        })
    }
}

/// Builds up what bulk registration data may say of a domain, so that nothing else gets in.
fn thin(domain: &mut Domain) -> bool {
    let History { registrar, created_at, updated_at, created_by, updated_by, .. } =
        std::mem::take(&mut domain.history);
    *domain = Domain {
        expires_at: domain.expires_at,
        history: History {
            registrar,
            created_at,
            updated_at,
            created_by,
            updated_by,
            ..History::default()
        },
        unicode_name: domain.unicode_name.take(),
        statuses: domain.statuses.iter().map(|entry| entry.status.into()).collect(),
        name_servers: std::mem::take(&mut domain.name_servers),
        ..Domain::new(domain.name.clone(), domain.roid.clone())
    };
    true
}
