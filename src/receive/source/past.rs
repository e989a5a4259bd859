//! The past days of sources, from their journals and their state. It changes neither.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;
use chrono::{Days, NaiveDate};

use super::journal::{events_of_readings, events_of_verdicts, schedule};
use super::settings::RegistrySource;
use super::state::SourceState;
use crate::model::{DomainName, Timestamp};
use crate::receive::verdict::Record;
use crate::record::{Evidence, History, Journal, Query, State};
use crate::support::failure::Subject;

/// Adds each source that is asked for, whether or not it is among the `configured`.
pub fn add_sources(
    history: &mut History,
    state: &Path,
    configured: &[RegistrySource],
    query: &Query,
) -> Result<()> {
    let mut subjects = Journal::subjects(state)?;
    subjects.retain(|subject| matches!(subject, Subject::Source(_)));
    subjects.extend(configured.iter().map(|source| Subject::Source(source.name.clone())));
    for subject in subjects {
        let source = configured.iter().find(|source| source.name == subject.kind_and_name().1);
        let journal = Journal::new(state, &subject);
        let earlier = journal.sections();
        if !query.asks_for(&subject, earlier.iter().chain(source.and_then(|it| it.section_name())))
        {
            continue;
        }
        let mut evidence = Evidence::read(&journal, subject, query);
        match source {
            Some(source) => add_state(&mut evidence, source),
            None => {
                evidence.retired_after = journal.last_day().or(Some(NaiveDate::MIN));
                evidence.looked_at = Some(query.now);
            }
        }
        evidence.add_to(history, query);
    }
    Ok(())
}

fn add_state(evidence: &mut Evidence, source: &RegistrySource) {
    let Some(state) = evidence.attempt(SourceState::read(&source.folder())) else { return };
    let readings = state.chains.values().flat_map(|chain| chain.readings.values());
    let last_look = state.looked_at.filter(|_| state.failure.is_none());
    evidence.looked_at = readings.map(|reading| reading.read_at).chain(last_look).max();
    let mut formats = BTreeSet::<(&DomainName, &str)>::new();
    for (chain, tld) in &state.tlds {
        formats.insert((tld, if chain.is_empty() { "whois-data" } else { "rde" }));
        if let Some(chain) = state.chains.get(chain) {
            evidence.make_up(events_of_readings(tld, &chain.readings));
        }
    }
    for (tld, format) in formats {
        evidence.assume(schedule(source, tld, format));
        let Some(agent) = &source.agent else { continue };
        let verdicts = if state.predates_records() {
            agent.written(tld)
        } else {
            evidence.attempt(Record::read(&source.record_file(tld))).unwrap_or_default().verdicts
        };
        evidence.make_up(events_of_verdicts(tld, &verdicts));
    }
}

/// Those of the last `days` days for which nothing has come.
pub fn missed_days(source: &RegistrySource, days: u32) -> Vec<NaiveDate> {
    // Today is not over, and each run asks for no more than that.
    if days <= 1 {
        return Vec::new();
    }
    let now = Timestamp::now();
    let today = now.utc().date_naive();
    let first = today.checked_sub_days(Days::new(u64::from(days - 1)));
    let days = first.unwrap_or(NaiveDate::MIN)..=today;
    let query = Query { names: Vec::new(), sources: Vec::new(), days, now };
    let subject = Subject::Source(source.name.clone());
    let mut evidence = Evidence::read(&source.journal(), subject, &query);
    add_state(&mut evidence, source);
    let mut history = History::new(now);
    evidence.add_to(&mut history, &query);
    let days = history.series.iter().flat_map(|series| &series.days);
    let missed: BTreeSet<_> =
        days.filter(|it| it.state == State::Missed).map(|it| it.day).collect();
    missed.into_iter().collect()
}
