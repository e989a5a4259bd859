//! An escrow agent, and the folder of its notifications. No file there is ever replaced.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use chrono::{DateTime, NaiveDate, Utc};

use super::case::Case;
use super::record::{Delivery, Record, Verdict};
use crate::format::escrow::{self, Notice, Outcome, Receipt};
use crate::format::registry;
use crate::model::{DomainName, Timestamp};
use crate::receive::examine::digest;
use crate::support::durable::{self, Access};
use crate::support::text;

const ENDING: &str = ".notification.xml";
/// Comes before the number of a later verdict on one deposit.
const LATER: &str = "_V";

/// Whoever gives verdicts, and where they are written.
#[derive(Clone)]
pub struct Agent {
    name: String,
    folder: PathBuf,
    /// For the lists of findings. They may quote a contact's data, so they lie apart from what goes
    /// to ICANN.
    findings_folder: PathBuf,
    /// Whether its notifications are to go to ICANN's interface.
    pub sends: bool,
}

impl Agent {
    pub fn new(name: &str, folder: PathBuf, findings_folder: PathBuf) -> Result<Self> {
        ensure!(
            (1..=255).contains(&name.trim().chars().count())
                && !name.contains(text::is_unprintable),
            "an agent's name has 1 to 255 printable characters"
        );
        Ok(Self { name: name.trim().to_owned(), folder, findings_folder, sends: false })
    }

    /// Gives the verdict on a case, unless it is open or the same verdict stands already.
    pub fn conclude(&self, case: &Case, record: &mut Record) -> Result<Option<Verdict>> {
        let Some(dossier) = &case.dossier else { return Ok(None) };
        let receipt = Receipt {
            received_at: case.received_at.min(Timestamp::now()),
            findings: dossier.findings.clone(),
            report: dossier.report.clone(),
        };
        let is_last_full = case.is_full && dossier.has_passed();
        let last_full =
            if is_last_full { Some(case.day) } else { record.last_full(case.day, &case.name) };
        let notice =
            Notice { agent: &self.name, day: case.day, receipt: Some(&receipt), last_full };
        self.give(&notice, case, record)
    }

    /// Gives the verdict on a day for which nothing came.
    pub fn conclude_missing(
        &self,
        tld: &DomainName,
        day: NaiveDate,
        record: &mut Record,
    ) -> Result<Option<Verdict>> {
        let case = Case {
            name: format!("{tld}_{day}_missing"),
            day,
            is_full: false,
            revision: 0,
            stamp: String::new(),
            received_at: Timestamp::now(),
            dossier: None,
        };
        let last_full = record.last_full(day, &case.name);
        self.give(&Notice { agent: &self.name, day, receipt: None, last_full }, &case, record)
    }

    fn give(&self, notice: &Notice, case: &Case, record: &mut Record) -> Result<Option<Verdict>> {
        let xml = notice.to_xml();
        let (outcome, substance) =
            escrow::substance(&xml).context("a notification has no status")?;
        let digest = digest(&substance);
        let given = record.verdicts.iter().filter(|verdict| verdict.name == case.name).count();
        let standing = record.verdicts.iter_mut().rev().find(|verdict| verdict.name == case.name);
        if let Some(standing) = standing
            && standing.outcome == outcome
            && (standing.digest.is_empty() || standing.digest == digest)
        {
            if standing.stamp != case.stamp {
                standing.stamp.clone_from(&case.stamp);
                record.save()?;
            }
            return Ok(None);
        }
        durable::create_folder(&self.folder, Access::Shared)?;
        let stem = self.stem_for(&case.name, given + 1, &substance);
        let mut findings = None;
        if let Some(dossier) = case.dossier.as_ref().filter(|dossier| !dossier.has_passed()) {
            findings = Some(dossier.write_list(&self.findings_folder, &stem)?);
        }
        let notification = self.folder.join(stem + ENDING);
        if !notification.exists() {
            durable::write(&notification, xml.as_bytes(), Access::Shared)?;
        }
        let verdict = Verdict {
            name: case.name.clone(),
            day: case.day,
            outcome,
            is_full: case.is_full,
            revision: case.revision,
            reasons: notice.reasons(),
            given_at: Timestamp::now(),
            notification,
            findings,
            delivery: if self.sends { Delivery::Waiting { xml } } else { Delivery::NotAsked },
            stamp: case.stamp.clone(),
            digest,
        };
        record.verdicts.push(verdict.clone());
        record.save()?;
        Ok(Some(verdict))
    }

    /// For the verdict of that `number` on a deposit, or a later one if its file is there. The last
    /// file serves if it says the same, as after a run that was killed before it could record it.
    fn stem_for(&self, name: &str, first: usize, substance: &str) -> String {
        let stem =
            |number| if number == 1 { name.to_owned() } else { format!("{name}{LATER}{number}") };
        let path = |number| self.folder.join(stem(number) + ENDING);
        let unused = first + (first..).take_while(|number| path(*number).exists()).count();
        let says_the_same = |number: &usize| {
            let written = text::read(&path(*number)).ok().and_then(|xml| escrow::substance(&xml));
            written.is_some_and(|(_, written)| written == substance)
        };
        stem((first..unused).last().filter(says_the_same).unwrap_or(unused))
    }

    /// The verdicts on a TLD that the folder's files give, for whoever has no record of its own.
    pub fn written(&self, tld: &DomainName) -> Vec<Verdict> {
        let files = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let mut numbered: Vec<_> = files.filter_map(|file| read_verdict(&file, tld)).collect();
        numbered.sort_by_key(|(number, verdict)| (verdict.day, *number));
        numbered.into_iter().map(|(_, verdict)| verdict).collect()
    }
}

/// With its number among those on its deposit.
fn read_verdict(file: &fs::DirEntry, tld: &DomainName) -> Option<(u32, Verdict)> {
    let file_name = file.file_name().into_string().ok()?;
    let stem = file_name.strip_suffix(ENDING)?;
    let day = stem.strip_prefix(&format!("{tld}_"))?.get(..10)?.parse().ok()?;
    let later =
        stem.rsplit_once(LATER).and_then(|(name, number)| Some((name, number.parse().ok()?)));
    let (name, number) = later.unwrap_or((stem, 1));
    let (outcome, substance) = escrow::substance(&text::read(&file.path()).ok()?)?;
    let parsed = registry::READ.iter().find_map(|format| format.parse_name(name, day)?.revision);
    let verdict = Verdict {
        name: name.to_owned(),
        day,
        outcome,
        is_full: outcome != Outcome::NotReceived && name.contains("_full_"),
        revision: parsed.unwrap_or(0),
        reasons: Vec::new(),
        given_at: DateTime::<Utc>::from(file.metadata().ok()?.modified().ok()?).into(),
        notification: file.path(),
        findings: None,
        delivery: Delivery::NotAsked,
        stamp: String::new(),
        digest: digest(&substance),
    };
    Some((number, verdict))
}
