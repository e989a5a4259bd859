//! All that has been found against one deposit.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::format::escrow::{Report, SECTION_8, SIGNATURE, UNOPENED_RULE};
use crate::receive::chain::{Lineage, describe_base, order};
use crate::receive::examine::{Examination, Examiner, Judgement};
use crate::support::durable::{self, Access, DurableFile};
use crate::support::error::Fault;
use crate::support::findings::{Findings, Summary};

/// What a deposit could be judged on, besides itself.
pub enum Basis {
    /// The registry that its chain builds, with the file of all that was found in that.
    Chain(Judgement, PathBuf),
    /// Nothing, since the deposit that it follows cannot be had. The text says which.
    Gap(String),
    /// Nothing, since no full deposit comes before it.
    NoFullDeposit,
    /// It has a chain, of which too little is known.
    Unknown,
}

impl Basis {
    /// Of the candidate `at` that place.
    pub fn of(lineage: &Lineage, at: usize, examiner: &mut Examiner) -> Result<Self> {
        let all = lineage.candidates();
        let header = all[at].header();
        if let Some(chain) = lineage.chain(at).filter(|_| !lineage.crossings(at).contains(&true)) {
            let list = examiner.chain_list(&chain);
            return Ok(examiner.judge(&chain)?.map_or(Self::Unknown, |it| Self::Chain(it, list)));
        }
        let mut earlier =
            all.iter().map(|other| other.header()).filter(|it| order(it) < order(header));
        if !earlier.any(|other| other.is_full()) {
            return Ok(Self::NoFullDeposit);
        }
        let has_come = all.iter().any(|other| header.follows.contains(&other.header().id));
        let fate = if has_come {
            "cannot be applied"
        } else {
            "has not been received, or could not be opened"
        };
        Ok(Self::Gap(format!("it follows {}, which {fate}", describe_base(header))))
    }
}

/// A deposit's findings from all sources. It has passed if there are none.
#[derive(Clone, Default)]
pub struct Dossier {
    pub findings: Summary,
    pub report: Option<Report>,
    /// The files that list those of its own rules and of its chain in full.
    lists: Vec<PathBuf>,
    /// Those that are in no such file.
    others: Summary,
}

impl Dossier {
    /// With the findings of its own rules.
    pub fn of_examined(name: &str, examination: &Examination, examiner: &Examiner) -> Self {
        let mut dossier = Self { report: examination.report.clone(), ..Self::default() };
        dossier.add_listed(&examination.findings, examiner.own_list(name));
        if let Some(what) = &examination.unloadable
            && dossier.has_passed()
        {
            dossier.add(UNOPENED_RULE, &examination.identity.header.id, what);
        }
        dossier
    }

    /// Of one that could not be read to its end, for a `reason` that is the sender's to mend.
    pub fn of_unopened(name: &str, fault: Fault, reason: &str, report: Option<Report>) -> Self {
        let mut dossier = Self { report, ..Self::default() };
        let rule = if fault == Fault::Transit { (SIGNATURE, "signature") } else { UNOPENED_RULE };
        dossier.add(rule, name, reason);
        dossier
    }

    pub fn has_passed(&self) -> bool {
        self.findings.count() == 0
    }

    /// A finding about the deposit as a whole, under a rule that cannot be switched off.
    pub fn add(&mut self, rule: (&'static str, &'static str), deposit: &str, what: impl Display) {
        let findings = Findings::default();
        findings.breach(rule, "deposit", deposit, what);
        self.findings.absorb(&findings.summary());
        self.others.absorb(&findings.summary());
    }

    /// Adds what its chain shows.
    pub fn add_basis(&mut self, deposit: &str, basis: Basis) {
        const CHAIN: (&str, &str) = (SECTION_8, "chain");
        match basis {
            Basis::Chain(judgement, list) => self.add_listed(&judgement.findings, list),
            Basis::Gap(what) => self.add(CHAIN, deposit, what),
            Basis::NoFullDeposit => self.add(CHAIN, deposit, "no full deposit has come before it"),
            Basis::Unknown => {}
        }
    }

    fn add_listed(&mut self, findings: &Summary, list: PathBuf) {
        self.findings.absorb(findings);
        if list.exists() {
            self.lists.push(list);
        } else {
            self.others.absorb(findings);
        }
    }

    /// Writes every finding, a line for each, to a file in `folder` that is named after `stem`.
    pub fn write_list(&self, folder: &Path, stem: &str) -> Result<PathBuf> {
        durable::create_folder(folder, Access::Owner)?;
        let path = folder.join(format!("{stem}.findings.txt"));
        let mut file = DurableFile::create(&path, Access::Owner)?;
        for line in self.others.lines() {
            writeln!(file, "{line}")?;
        }
        for list in &self.lists {
            File::open(list)
                .and_then(|mut list| io::copy(&mut list, &mut file))
                .with_context(|| format!("cannot copy {}", list.display()))?;
        }
        file.commit()?;
        Ok(path)
    }
}
