//! Checking documents from end to end, and the chains that they form, without loading any.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, anyhow};

use super::chain::{Admission, Candidate, FutureLimit, Gaps, Lineage};
use super::examine::{Examination, Examiner, Inventories};
use super::input::Input;
use super::keys::Keys;
use super::summary::DocumentSummary;
use super::verdict::{Agent, Basis, Case, Dossier, Record, require_full_on_sundays};
use super::verify_report::{Checked, VerifyReport};
use crate::format::escrow::SIGNATURE;
use crate::format::registry;
use crate::model::{DomainName, SetType, Timestamp};
use crate::store::Overrides;
use crate::support::error::{Class, Fault};
use crate::support::failure::{Failure, Stage};
use crate::support::rules::RuleSet;
use crate::support::text::counted;

/// Checks documents that an operator has named.
pub struct Verifier<'a> {
    pub keys: &'a Keys,
    pub rules: &'a RuleSet,
    /// Whether the documents are all that there is, so that one which is not among them is missing.
    pub is_exhaustive: bool,
    /// In whose name a verdict is given on each deposit.
    pub agent: Option<&'a Agent>,
    /// The folder for the whole list of each document's findings.
    pub findings: Option<&'a Path>,
}

/// One document, while its outcome is being put together.
struct Item<'a> {
    input: &'a Input,
    checked: Checked,
    examination: Option<Examination>,
    /// None if nothing is known of it.
    dossier: Option<Dossier>,
    error: Option<anyhow::Error>,
}

impl Verifier<'_> {
    /// A document that is bad is in the report, and is no error.
    pub fn verify(&self, inputs: &[Input]) -> Result<VerifyReport> {
        let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
        let mut examiner = Examiner::new(self.keys, self.rules, folder.path())?;
        let inventories = if inputs.len() > 1 { Inventories::Keep } else { Inventories::Skip };
        let mut items: Vec<_> =
            inputs.iter().map(|it| self.read(it, &examiner, inventories)).collect();
        let mut failures = Vec::new();
        for tld in items.iter().map(Item::tld).collect::<BTreeSet<_>>() {
            let mut own: Vec<_> =
                items.iter_mut().filter(|it| it.is_deposit() && it.tld() == tld).collect();
            self.judge_chains(&mut own, &mut examiner)?;
            if let Some(agent) = self.agent {
                let notified = self.notify(agent, tld.as_ref(), &mut own);
                failures.extend(notified.err().map(|it| Failure::general(Stage::Verify, &it)));
            }
        }
        let mut documents = Vec::new();
        for item in items {
            documents.push(self.conclude(item, &mut failures)?);
        }
        Ok(VerifyReport { documents, failures })
    }

    fn read<'i>(
        &self,
        input: &'i Input,
        examiner: &Examiner,
        inventories: Inventories,
    ) -> Item<'i> {
        let name = input.name();
        let checked = Checked { name: name.clone(), ..Checked::default() };
        let mut item = Item { input, checked, examination: None, dossier: None, error: None };
        match examiner.examine(&name, input, inventories, &mut |_| Ok(())) {
            Ok((examination, opened)) => {
                item.checked.document =
                    Some(DocumentSummary::new(&opened, &opened.header, self.keys));
                item.dossier = Some(Dossier::of_examined(&name, &examination, examiner));
                item.examination = Some(examination);
            }
            Err(unopened) => {
                let error = unopened.error;
                let fault = Fault::of(&error);
                if Class::of(&error) == Class::Failed && fault != Fault::Ours {
                    let reason = format!("{error:#}");
                    item.dossier = Some(Dossier::of_unopened(
                        &input.stem(),
                        fault,
                        &reason,
                        unopened.report.map(|it| *it),
                    ));
                }
                item.error = Some(error);
            }
        }
        item
    }

    /// Adds to each of one TLD's deposits what is found in the registry that it builds.
    fn judge_chains(&self, items: &mut [&mut Item], examiner: &mut Examiner) -> Result<()> {
        let candidate =
            |item: &&mut Item| Some(item.examination.as_ref()?.candidate(&item.checked.name, true));
        let is_whole = |it: &Candidate| it.header().set_type != SetType::Thin;
        let offered = items.iter().filter_map(candidate).filter(is_whole).collect();
        let any_date = FutureLimit::new(Overrides { allow_future: true, ..Overrides::default() });
        let candidates = Candidate::gather(offered, None, any_date);
        let lineage = Lineage::resolve(candidates, None, Gaps::Refuse, &mut |chain| {
            let is_loadable = chain.last().is_some_and(|last| last.is_present);
            let has_obstacle = examiner.judge(chain)?.is_some_and(|it| it.obstacle.is_some());
            Ok(if is_loadable && !has_obstacle { Admission::Unchecked } else { Admission::Refused })
        })?;
        let has_unknown = items.iter().any(|item| item.dossier.is_none());
        for item in items {
            let Some(at) = lineage.find(&item.checked.name) else { continue };
            let header = lineage.candidates()[at].header();
            let (Some(dossier), false) = (&mut item.dossier, header.is_full()) else { continue };
            item.checked.remarks.extend(lineage.caveat(at));
            match Basis::of(&lineage, at, examiner)? {
                Basis::Gap(what) if has_unknown || !self.is_exhaustive => {
                    item.checked.alone = Some(what);
                }
                Basis::NoFullDeposit | Basis::Unknown => {
                    item.checked.alone = Some("no full deposit before it was read".to_owned());
                }
                basis => dossier.add_basis(&header.id, basis),
            }
        }
        Ok(())
    }

    /// Gives a verdict on each of one TLD's deposits that allows one.
    fn notify(
        &self,
        agent: &Agent,
        tld: Option<&DomainName>,
        items: &mut [&mut Item],
    ) -> Result<()> {
        let mut record = Record::default();
        record.verdicts.extend(tld.into_iter().flat_map(|tld| agent.written(tld)));
        let mut owed: Vec<_> =
            items.iter_mut().filter_map(|item| Some((self.case(item)?, item))).collect();
        owed.sort_by_key(|(case, _)| (case.day, case.revision));
        let (mut cases, items): (Vec<_>, Vec<_>) = owed.into_iter().unzip();
        require_full_on_sundays(&mut cases, self.rules);
        for (case, item) in cases.into_iter().zip(items) {
            let is_new = agent.conclude(&case, &mut record)?.is_some();
            let Some(verdict) = record.latest(&case.name).filter(|_| case.dossier.is_some()) else {
                item.error.get_or_insert_with(|| {
                    anyhow!("it got no verdict, which needs the deposits that go with it")
                });
                continue;
            };
            let verb = if is_new { "wrote" } else { "its verdict stands in" };
            let files =
                [Some(&verdict.notification), verdict.findings.as_ref()].into_iter().flatten();
            item.checked.remarks.extend(files.map(|path| format!("{verb} {}", path.display())));
            item.checked.notification = Some(verdict.notification.clone());
            item.checked.findings_file.clone_from(&verdict.findings);
            item.dossier = case.dossier;
        }
        Ok(())
    }

    /// None for a thin deposit, which is no day's escrow.
    fn case(&self, item: &mut Item) -> Option<Case> {
        let name = item.input.parsed_name();
        let kind = item.checked.document.as_ref().map(|document| document.kind);
        if name.as_ref().map_or(kind == Some("thin"), |name| name.is_thin) {
            item.checked
                .remarks
                .push("a thin deposit is no day's escrow, and gets no verdict".to_owned());
            return None;
        }
        let now = Timestamp::now();
        let header = item.examination.as_ref().map(|it| &it.identity.header);
        let mut case = Case {
            // Two files of any names may hold deposits of one day.
            name: match (&name, header.zip(kind)) {
                (Some(name), _) => name.name.clone(),
                (None, Some((it, kind))) => {
                    format!("{}_{}_{kind}_{}", it.tld, it.day, item.input.stem())
                }
                (None, None) => item.input.stem(),
            },
            day: name
                .as_ref()
                .map(|name| name.date)
                .or(header.map(|it| it.day))
                .unwrap_or(now.utc().date_naive()),
            is_full: name.as_ref().is_some_and(|name| name.is_full),
            revision: name.and_then(|name| name.revision).unwrap_or(0),
            stamp: String::new(),
            received_at: item.input.modified().unwrap_or(now),
            dossier: item.dossier.clone(),
        };
        if let (Some(header), Some(mut dossier)) = (header, item.dossier.clone()) {
            if !self.keys.needs_signature {
                dossier.add((SIGNATURE, "signature"), &header.id, "it is not signed");
            }
            case.open(header, dossier, self.rules);
        }
        case.dossier.take_if(|dossier| dossier.has_passed() && item.checked.alone.is_some());
        Some(case)
    }

    fn conclude(&self, item: Item, failures: &mut Vec<Failure>) -> Result<Checked> {
        let Item { input, mut checked, dossier, mut error, .. } = item;
        checked.checked = dossier.is_some();
        checked.good = dossier.as_ref().is_some_and(Dossier::has_passed);
        if let Some(dossier) = dossier.filter(|dossier| !dossier.has_passed()) {
            if let Some(folder) = self.findings.filter(|_| checked.notification.is_none()) {
                let path = dossier.write_list(folder, &input.stem())?;
                checked.remarks.push(format!("wrote {}", path.display()));
                checked.findings_file = Some(path);
            }
            if let Some(document) = &mut checked.document {
                let findings = counted(dossier.findings.count(), "finding");
                error = Some(Fault::Theirs.blame(anyhow!("it has {findings}")));
                document.findings = dossier.findings;
            }
        }
        if let Some(error) = error {
            checked.error = Some(format!("{error:#}"));
            checked.fault = Some(Fault::of(&error));
            failures.push(Failure::general(Stage::Verify, &error.context(checked.name.clone())));
        }
        Ok(checked)
    }
}

impl Item<'_> {
    fn is_deposit(&self) -> bool {
        match &self.checked.document {
            Some(document) => {
                registry::named(document.format).is_some_and(|it| it.properties().is_escrowed)
            }
            None => self.input.may_be_escrowed(),
        }
    }

    /// The one that it was sent for.
    fn tld(&self) -> Option<DomainName> {
        let named = self.input.parsed_name().and_then(|name| name.tld);
        named.or_else(|| Some(self.checked.document.as_ref()?.tld.clone()))
    }
}
