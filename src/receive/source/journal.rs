//! What a source writes to its journal. A set's files and a person's word are written before they
//! take effect. All else follows from the source's state, at the end of each run.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use anyhow::{Context, Result};
use chrono::{Datelike, NaiveDate, NaiveTime, TimeDelta};
use sha2::{Digest, Sha256};

use super::inbox::{Inbox, Refusal};
use super::reading::Reading;
use super::settings::RegistrySource;
use crate::format::SetName;
use crate::format::escrow::Outcome;
use crate::model::{DomainName, Timestamp};
use crate::receive::copier::Applied;
use crate::receive::examine::Examination;
use crate::receive::input::{Input, Opened};
use crate::receive::remote_set::RemoteSet;
use crate::receive::summary::DocumentSummary;
use crate::receive::verdict::{self, Delivery, Record};
use crate::record::{
    Event, Fact, Loss, Origin, Reply, Schedule, SetRecord, Verdict, operating_user,
};
use crate::seal::SetFile;
use crate::store::Position;

/// For how long after a verdict was given or sent each run sees to it that the journal has it.
const RECENT: TimeDelta = TimeDelta::days(7);

/// A source owes each day by its end in UTC.
pub fn schedule(source: &RegistrySource, tld: &DomainName, format: &str) -> Schedule {
    Schedule {
        from: Timestamp::now().utc().date_naive(),
        tld: tld.clone(),
        format: format.to_owned(),
        section: source.section_name().cloned(),
        cutoff: NaiveTime::MIN,
        deadline: NaiveTime::MIN,
        only_on: None,
    }
}

/// The end of the run reports a journal that cannot be written.
fn add(
    source: &RegistrySource,
    tld: Option<&DomainName>,
    day: NaiveDate,
    at: Timestamp,
    fact: Fact,
) {
    let Some(tld) = tld.or(source.tld.as_ref()) else { return };
    if let Err(error) = source.journal().add_all(None, vec![Event::new(tld, day, at, fact)]) {
        tracing::warn!("{}: {error:#}", source.label());
    }
}

fn hash(folder: &Path, name: &str) -> Result<SetFile> {
    let path = folder.join(name);
    let failed = || format!("cannot read {}", path.display());
    let mut file = BufReader::with_capacity(1 << 18, File::open(&path).with_context(failed)?);
    let mut hasher = Sha256::new();
    let mut bytes = 0;
    loop {
        let block = file.fill_buf().with_context(failed)?;
        let length = block.len();
        if length == 0 {
            let sha256 = Some(hex::encode(hasher.finalize()));
            return Ok(SetFile { name: name.to_owned(), bytes, sha256 });
        }
        hasher.update(block);
        file.consume(length);
        bytes += length as u64;
    }
}

/// What a set's name and its examination say. Without one, it could not be read.
fn set_record(name: &SetName, examination: Option<&Examination>) -> SetRecord {
    let header = examination.map(|it| &it.identity.header);
    let kind = match name {
        SetName { is_thin: true, .. } => "thin",
        SetName { is_full: true, .. } => "full",
        SetName { tld: Some(_), .. } => "differential",
        SetName { tld: None, .. } => "incremental",
    };
    SetRecord {
        name: name.name.clone(),
        kind: kind.to_owned(),
        revision: header.map_or(name.revision.unwrap_or(0), |header| header.revision),
        as_of: header.map(|header| header.as_of.whole_seconds()),
        domains: examination.and_then(|it| it.domains),
        findings: examination.map_or(0, |it| it.findings.count()),
        unreadable: examination.is_none(),
        ..SetRecord::default()
    }
}

/// How a set's total of domains differs from that of the last one admitted before it.
fn losses(readings: &BTreeMap<String, Reading>, name: &str) -> Vec<Loss> {
    let find = || {
        let own = readings.get(name)?.examination()?;
        let admitted = readings.values().filter(|it| it.was_admitted);
        let earlier = admitted.filter_map(Reading::examination);
        let earlier = earlier.filter(|it| it.identity.header.as_of < own.identity.header.as_of);
        let before = earlier.max_by_key(|it| it.identity.header.as_of)?.domains?;
        Some(Loss { subject: "domain".to_owned(), before, after: own.domains? })
    };
    find().into_iter().collect()
}

impl Inbox<'_, '_> {
    /// Records a set that has just been fetched and examined, before anything of it is loaded.
    pub fn record_set(
        &self,
        remote: &RemoteSet,
        input: &Input,
        read: Option<&(Examination, Opened)>,
    ) {
        let keys = self.examiner.keys;
        let used = keys.opener.take_used();
        let Input::Set { folder, .. } = input else { return };
        let files = remote.set.files.iter().map(|name| hash(folder, name));
        let files = files.collect::<Result<_>>().unwrap_or_else(|error| {
            tracing::warn!("{}: {error:#}", self.source.label());
            Vec::new()
        });
        let held = read.map(|(_, opened)| &opened.identity.header.tld);
        let known = self.readings.values().find_map(Reading::examination);
        let known = known.map(|it| &it.identity.header.tld);
        let tld = remote.name.tld.as_ref().or(self.source.tld.as_ref()).or(held).or(known);
        let read = read.filter(|_| held == tld);
        let mut record = SetRecord { files, ..set_record(&remote.name, read.map(|it| &it.0)) };
        if let Some((_, opened)) = read {
            let summary = DocumentSummary::new(opened, &opened.identity.header, keys);
            record.kind = summary.kind.to_owned();
            record.objects = summary.counts.objects;
            record.deleted = summary.counts.deleted;
            record.signers = Some(used.signers);
            record.recipients = Some(used.recipients);
        }
        let now = Timestamp::now();
        let at = self.fetcher.modified(remote).map_or(now, |modified| modified.min(now));
        add(self.source, tld, remote.name.date, at, Fact::Received(record));
    }

    /// Records that a person has confirmed a set's loss.
    pub fn record_confirmation(&self, name: &str) {
        let losses = losses(self.readings, name);
        self.record_word(name, Fact::Confirmed { by: operating_user(), losses });
    }

    /// Records that a person has failed a set.
    pub fn record_rejection(&self, name: &str) {
        self.record_word(name, Fact::Rejected { set: name.to_owned(), by: operating_user() });
    }

    fn record_word(&self, name: &str, fact: Fact) {
        let Some(reading) = self.readings.get(name) else { return };
        let tld = reading.name.tld.as_ref();
        // One that was never fetched has no entry yet.
        let set = Fact::Received(set_record(&reading.name, reading.examination()));
        add(self.source, tld, reading.name.date, reading.modified.min(reading.first_seen), set);
        add(self.source, tld, reading.name.date, Timestamp::now(), fact);
    }

    /// Records how a run has left one chain: what is owed, held, loaded and passed over.
    pub fn record_run(
        &self,
        tld: &DomainName,
        position: Option<&Position>,
        applied: &[Applied],
    ) -> Result<()> {
        let now = Timestamp::now();
        let mut events = events_of_readings(tld, self.readings);
        let mut add = |day, fact| events.push(Event::new(tld, day, now, fact));
        let chain = position.map_or(&[][..], |position| &position.chain);
        for (name, reading) in self.readings.iter() {
            let is_in_chain = reading.examination().is_some_and(|it| chain.contains(&it.identity));
            if is_in_chain || applied.iter().any(|it| it.name == *name) {
                add(reading.name.date, Fact::Loaded { set: name.clone() });
            } else if let (Some(Refusal::Loss(_)), None) =
                (self.refusals.get(name), reading.decision)
            {
                add(reading.name.date, Fact::Held { losses: losses(self.readings, name) });
            }
        }
        for (name, remote) in self.sets.iter().filter(|_| !self.fresh.is_empty()) {
            let was_tried = self.readings.contains_key(*name) || self.unread.contains_key(*name);
            if !was_tried && remote.incomplete().is_none() {
                add(remote.name.date, Fact::Skipped { set: (*name).to_owned() });
            }
        }
        let newest = self.sets.values().max_by_key(|remote| remote.name.date);
        let schedule = match newest {
            Some(newest) => Some(Schedule {
                only_on: newest.name.is_thin.then(|| newest.name.date.weekday()),
                ..schedule(self.source, tld, newest.format.properties().name)
            }),
            None => self.source.agent.as_ref().map(|_| schedule(self.source, tld, "rde")),
        };
        self.source.journal().add_all(schedule, events)
    }
}

/// That each set has come. This lacks its files, which only the first entry has.
pub fn events_of_readings(tld: &DomainName, readings: &BTreeMap<String, Reading>) -> Vec<Event> {
    let event = |reading: &Reading| {
        let fact = Fact::Received(set_record(&reading.name, reading.examination()));
        Event::new(tld, reading.name.date, reading.modified.min(reading.first_seen), fact)
    };
    readings.values().filter(|reading| !reading.may_be_arriving()).map(event).collect()
}

/// Records an agent's latest verdicts on a TLD, and ICANN's replies.
pub fn record_verdicts(source: &RegistrySource, tld: &DomainName) -> Result<()> {
    // A record that cannot be read has failed the run already.
    let Ok(mut record) = Record::read(&source.record_file(tld)) else { return Ok(()) };
    let oldest = Timestamp::now().utc() - RECENT;
    record.verdicts.retain(|verdict| match verdict.delivery {
        Delivery::Accepted { at } => at.utc() > oldest,
        _ => verdict.given_at.utc() > oldest,
    });
    source.journal().add_all(None, events_of_verdicts(tld, &record.verdicts))
}

pub fn events_of_verdicts(tld: &DomainName, verdicts: &[verdict::Verdict]) -> Vec<Event> {
    let mut events = Vec::new();
    for given in verdicts {
        // What follows a rule's name may name a contact.
        let rules = given.reasons.iter().filter_map(|reason| reason.split(": ").next());
        let verdict = Verdict {
            set: (given.outcome != Outcome::NotReceived).then(|| given.name.clone()),
            status: given.outcome,
            reasons: rules.map(str::to_owned).collect(),
            origin: Origin::Own,
            by: None,
        };
        events.push(Event::new(tld, given.day, given.given_at, Fact::Verdict(verdict)));
        let (at, reply) = match &given.delivery {
            Delivery::Accepted { at } => (*at, Reply::Accepted),
            Delivery::Rejected { reason } => (given.given_at, Reply::refused(reason)),
            _ => continue,
        };
        let set = given.name.clone();
        events.push(Event::new(tld, given.day, at, Fact::Reported { set, reply }));
    }
    events
}
