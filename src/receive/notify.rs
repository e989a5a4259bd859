//! An escrow agent's daily duty at one source: each deposit is verified and notified, whether or not
//! the database needs it, and so is each day on which none came.

use std::collections::BTreeSet;

use anyhow::{Result, anyhow};
use chrono::{Days, NaiveDate};

use super::agent::Agent;
use super::fetch::Fetcher;
use super::input::Keys;
use super::remote_set::RemoteSet;
use super::report::SourceReport;
use super::settings::RegistrySource;
use super::source_state::SourceState;
use super::verify::verify;
use crate::model::{DomainName, Timestamp, Value};
use crate::support::error::Class;

/// How far back a day without a deposit is still notified, after a pause in the agent's own runs.
const LOOK_BACK: Days = Days::new(31);

/// Writes the notifications that are due, if the source is an escrow agent's.
pub fn notify_all(
    source: &RegistrySource,
    keys: &Keys,
    remote_sets: &[RemoteSet],
    fetcher: &mut Fetcher,
    state: &mut SourceState,
    report: &mut SourceReport,
) -> Result<()> {
    let Some(agent) = &source.agent else { return Ok(()) };
    let mut deposits: Vec<_> = remote_sets.iter().collect();
    deposits.retain(|it| {
        it.format.properties().notification.is_some()
            && (source.tld.is_none() || it.tld == source.tld)
    });
    let names: BTreeSet<_> = deposits.iter().map(|remote| &remote.set.name).collect();
    state.notified.retain(|name, _| names.contains(name));
    // One that could not be fetched may be sound, and must not count as missing.
    let mut unread = BTreeSet::new();
    for remote in deposits.iter().filter(|remote| remote.incomplete().is_none()) {
        let name = &remote.set.name;
        let (modified, digest) = fetcher.arrival(remote);
        if state.notified.get(name) == Some(&digest) {
            continue;
        }
        let input = match fetcher.fetch(remote) {
            Err(error) if Class::of(&error) == Class::Failed => {
                unread.insert(remote.day);
                report.fail(&error.context(format!("{name} was not verified")));
                continue;
            }
            input => input?,
        };
        let outcome = match verify(&input, keys, &source.rules) {
            Err(error) if Class::of(&error) != Class::Failed => return Err(error),
            Err(_) if input.lacks_a_part(keys) || fetcher.has_moved(remote) => continue,
            outcome => outcome,
        };
        let received_at = modified.checked_mul(1_000_000).and_then(Timestamp::from_integer);
        let Some(path) = agent.notify(&input, outcome.as_ref().ok(), received_at)? else {
            continue;
        };
        let verdict = match outcome.map(|it| it.findings.lines().into_iter().next()) {
            Ok(None) => "passed".to_owned(),
            Ok(Some(finding)) => format!("failed ({finding})"),
            Err(error) => format!("failed ({error:#})"),
        };
        report.notes.push(format!("{name} has {verdict}: wrote {}", path.display()));
        state.notified.insert(name.clone(), digest);
    }
    let named = deposits.iter().filter_map(|remote| remote.tld.as_ref());
    let tlds: BTreeSet<_> = named.chain(&source.tld).chain(state.tlds.values()).collect();
    if tlds.is_empty() {
        report.fail(&anyhow!(
            "no deposit has come yet, and a missing one cannot be notified without tld"
        ));
    }
    for tld in tlds {
        notify_missing(agent, tld, &unread, report)?;
    }
    Ok(())
}

/// A day's deposit is due by its end, in UTC.
fn notify_missing(
    agent: &Agent,
    tld: &DomainName,
    unread: &BTreeSet<NaiveDate>,
    report: &mut SourceReport,
) -> Result<()> {
    let today = Timestamp::now().utc().date_naive();
    let written: BTreeSet<_> = agent.written(tld).into_iter().map(|(day, _)| day).collect();
    let first =
        written.first().map_or(today - Days::new(1), |first| (today - LOOK_BACK).max(*first));
    for day in first.iter_days().take_while(|day| *day < today) {
        if !written.contains(&day) && !unread.contains(&day) {
            let path = agent.notify_missing(tld, day)?;
            report.notes.extend(
                path.map(|it| format!("nothing came of .{tld} for {day}: wrote {}", it.display())),
            );
        }
    }
    Ok(())
}
