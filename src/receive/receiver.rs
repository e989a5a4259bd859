//! The step that brings each source's copies up to date, and gives and sends its verdicts.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};

use super::archiving;
use super::remote_set::RemoteSet;
use super::report::{ReceiveReport, SourceReport};
use super::source::{ChainFollower, Fetcher, RegistrySource, SourceState, record_verdicts};
use super::verdict::{Agent, Record, send_waiting};
use crate::model::{DomainName, Timestamp};
use crate::seal::withdrawal;
use crate::support::durable::{self, Access};
use crate::support::error::Class;
use crate::support::failure::Stage;
use crate::support::lock::Lock;
use crate::support::text::some_of;

/// A recipient's sources, and the state folder in which it remembers their files.
#[derive(Clone)]
pub struct Receiver {
    pub state: PathBuf,
    /// The sources that this run is about.
    pub sources: Vec<RegistrySource>,
}

impl Receiver {
    /// A source that fails does not stop the others: its error is in the report.
    pub fn receive(&self) -> ReceiveReport {
        let mut reports = Vec::new();
        for source in &self.sources {
            let mut report = SourceReport::new(&source.name);
            let received = self.with_state(source, &mut report, |state, report| {
                if source.is_for_all_tlds() {
                    learn_tlds(source, state)
                } else {
                    receive_from(source, state, report)
                }
            });
            let parts = received.and_then(|()| parts_of(source)).unwrap_or_else(|error| {
                report.fail(&error);
                Vec::new()
            });
            let has_failed = !report.failures.is_empty();
            if parts.is_empty() || has_failed {
                reports.push(report);
            }
            if !has_failed {
                reports
                    .extend(Self { state: self.state.clone(), sources: parts }.receive().sources);
            }
        }
        ReceiveReport { sources: reports }
    }

    /// Gives each archive all that it lacks of its source, and adds that to the `report`.
    pub fn archive(&self, report: &mut ReceiveReport) {
        // Receiving tells of a source whose TLDs cannot be read.
        archiving::update_all(&self.expanded().unwrap_or_default(), report);
    }

    /// The sources, with each that is for all TLDs replaced by those of the TLDs known so far.
    pub fn expanded(&self) -> Result<Vec<RegistrySource>> {
        let mut all = Vec::new();
        for source in &self.sources {
            let parts = parts_of(source)?;
            all.extend(if parts.is_empty() { vec![source.clone()] } else { parts });
        }
        Ok(all)
    }

    /// Does some `work` under the source's lock, and notes how it went.
    fn with_state(
        &self,
        source: &RegistrySource,
        report: &mut SourceReport,
        work: impl FnOnce(&mut SourceState, &mut SourceReport) -> Result<()>,
    ) -> Result<()> {
        let _lock = Lock::take(&self.state, &format!("receive-{}", source.name))?;
        let folder = &source.folder();
        durable::create_folder(folder, Access::Owner)?;
        let state = &mut SourceState::read(folder)?;
        if let Some(agent) = source.agent.as_ref().filter(|_| state.predates_records()) {
            record_earlier_verdicts(source, agent, state)?;
        }
        if let Err(error) = work(state, report) {
            report.fail(&error);
        }
        state.looked_at = Some(Timestamp::now());
        state.failure = report.failures.first().map(|failure| failure.message.clone());
        state.write(folder)
    }
}

/// The source of each TLD that one for all TLDs has found. Any other source has no parts.
fn parts_of(source: &RegistrySource) -> Result<Vec<RegistrySource>> {
    if !source.is_for_all_tlds() {
        return Ok(Vec::new());
    }
    let tlds = SourceState::read(&source.folder())?.tlds.into_values();
    tlds.filter_map(|tld| source.of_tld(&tld).transpose()).collect()
}

/// A TLD that has once sent a deposit is expected from then on. A stray file is no deposit.
fn learn_tlds(source: &RegistrySource, state: &mut SourceState) -> Result<()> {
    let names: Vec<_> = source.location.connect()?.list()?.into_iter().map(|it| it.name).collect();
    let tlds = RemoteSet::among(&names).into_iter().filter_map(|remote| remote.name.tld);
    state.tlds.retain(|_, tld| {
        let Ok(Some(part)) = source.of_tld(tld) else { return true };
        let has_come = |record: Record| !record.verdicts.is_empty() || !record.arrivals.is_empty();
        part.agent.is_none() || Record::read(&part.record_file(tld)).map_or(true, has_come)
    });
    state.tlds.extend(tlds.map(|tld| (tld.to_string(), tld)));
    ensure!(!state.tlds.is_empty(), "tlds is \"all\", and no deposit has come yet");
    Ok(())
}

fn receive_from(
    source: &RegistrySource,
    state: &mut SourceState,
    report: &mut SourceReport,
) -> Result<()> {
    let followed = follow_chains(source, state, report);
    // What is due at ICANN waits for neither the registry's server nor the database.
    for tld in state.tlds.values().filter(|_| source.agent.is_some()) {
        if let Err(error) = send_verdicts(source, tld, report) {
            report.fail(&error).stage = Stage::Report;
            if Class::of(&error) == Class::Temporary {
                break;
            }
        }
    }
    for tld in state.tlds.values().filter(|_| source.agent.is_some()) {
        report.note_unrecorded(record_verdicts(source, tld));
    }
    followed
}

fn follow_chains(
    source: &RegistrySource,
    state: &mut SourceState,
    report: &mut SourceReport,
) -> Result<()> {
    let keys = &source.keys()?;
    let fetched = source.folder().join("fetched");
    let fetcher = &mut Fetcher::new(&source.location, &fetched, source.max_set_size)?;
    archiving::keep_what_is_fetched(source, fetcher);
    // A marker is not signed, and must not take a deposit out of an agent's verdicts.
    if source.agent.is_none() {
        fetcher.leave_out_withdrawn()?;
    }
    let remote_sets = fetcher.remote_sets();
    if source.agent.is_some() {
        let others = fetcher.other_files(&remote_sets);
        withdrawal::warn_of_ignored_markers(&source.label(), &others);
        warn_of_misnamed_files(source, others);
    }
    let mut chains = BTreeMap::<Option<DomainName>, Vec<_>>::new();
    for remote in &remote_sets {
        chains.entry(remote.name.tld.clone()).or_default().push(remote);
    }
    for name in state.chains.keys() {
        chains.entry(DomainName::parse(name)).or_default();
    }
    if source.agent.is_some() {
        for tld in state.tlds.values().chain(&source.tld) {
            chains.entry(Some(tld.clone())).or_default();
        }
        if chains.keys().all(Option::is_none) {
            report.fail(&anyhow!(
                "no deposit has come yet, and a missing one cannot be notified without tld"
            ));
        }
    }
    chains.retain(|tld, _| tld.is_none() || source.tld.is_none() || *tld == source.tld);
    for (tld, own) in &chains {
        let tld = tld.as_ref();
        match (ChainFollower { source, keys, tld, fetcher, state, report }).follow(own) {
            Err(error) if Class::of(&error) != Class::Failed => return Err(error),
            Err(error) => {
                report.fail(&error);
            }
            Ok(()) => {}
        }
    }
    Ok(())
}

/// A day whose deposit has a wrong name gets a DRFN, and the agent should know why.
fn warn_of_misnamed_files(source: &RegistrySource, mut others: Vec<String>) {
    others.retain(|file| {
        let file = file.to_ascii_lowercase();
        [".ryde", ".tar", ".xml"].iter().any(|ending| file.ends_with(ending))
            && !file.ends_with(".notification.xml")
            && !file.ends_with(".report.xml")
            && source.tld.as_ref().is_none_or(|tld| file.starts_with(&format!("{tld}_")))
    });
    if !others.is_empty() {
        let others = some_of(&others, 5);
        tracing::warn!(
            "{}: passed over, as not named like a sealed deposit: {others}",
            source.label()
        );
    }
}

fn send_verdicts(
    source: &RegistrySource,
    tld: &DomainName,
    report: &mut SourceReport,
) -> Result<()> {
    let Some(reporting) = source.reporting(tld)? else { return Ok(()) };
    let mut record = Record::read(&source.record_file(tld))?;
    let pause = source.report_pause();
    send_waiting(&mut record, tld, &reporting, source.retries, &pause, &mut |name, sent| match sent
    {
        Ok(()) => report.notes.push(format!("ICANN has accepted the notification on {name}")),
        Err(error) => report.fail(&error).stage = Stage::Report,
    })
}

/// Takes over the notifications that an earlier release has written, so that none is given again.
fn record_earlier_verdicts(
    source: &RegistrySource,
    agent: &Agent,
    state: &SourceState,
) -> Result<()> {
    let notified =
        state.notified.keys().filter_map(|name| DomainName::parse(name.split('_').next()?));
    for tld in notified.chain(state.tlds.values().chain(&source.tld).cloned()) {
        let mut record = Record::read(&source.record_file(&tld))?;
        if record.verdicts.is_empty() {
            record.verdicts = agent.written(&tld);
            for verdict in &mut record.verdicts {
                verdict.stamp = state.notified.get(&verdict.name).cloned().unwrap_or_default();
                verdict.digest.clear();
            }
            record.save()?;
        }
    }
    Ok(())
}
