//! A dry run of all that the next export needs.

use std::collections::HashMap;
use std::fs;

use anyhow::{Context, Result, anyhow, bail, ensure};
use bytesize::ByteSize;

use super::archiving;
use super::build::{LiveSnapshot, describe};
use super::currency;
use super::feed::Feed;
use super::keys::KeyFiles;
use super::ledger::{FeedHistory, Ledger};
use super::memo::Memo;
use super::publisher::Publisher;
use super::unused;
use crate::model::Timestamp;
use crate::snapshot::listed_zones;
use crate::store;
use crate::support::checks::Checks;
use crate::support::findings::Summary;
use crate::support::text::{counted, some_of};
use crate::support::{durable, jobs};
use crate::transport::{Connections, Login, LoginTests, Probe};

/// Asked for before there is a snapshot to go by.
const LEAST_ROOM: u64 = 16 << 20;

/// With `tries_data`, it also takes a snapshot and makes each feed's set from it, keeping neither.
pub fn check(publisher: &Publisher, tries_data: bool, checks: &mut Checks) {
    let room = check_room(publisher);
    let has_room = room.is_ok();
    checks.note(&format!("state folder {}", publisher.state.0.display()), room);
    for failure in &publisher.unlisted {
        checks.note(
            &format!("feed {:?}", failure.subject.kind_and_name().1),
            Err(failure.class.error(&failure.message)),
        );
    }
    let keys = KeyFiles::default();
    let feeds = &publisher.feeds;
    let loaded = feeds.iter().filter(|feed| feed.is_sealed()).map(|feed| {
        let loaded = keys.load(feed, publisher.cores);
        let warnings =
            loaded.as_ref().map_or_else(|_| keys.warnings(feed), |it| it.warnings.clone());
        for warning in warnings {
            checks.warn(&feed.section_label(), warning);
        }
        (feed, loaded.map(|_| "they can sign and encrypt".to_owned()))
    });
    let loaded = loaded.collect();
    note_each(checks, |_| "keys".to_owned(), loaded);
    check_destinations(publisher, checks);
    check_archives(publisher, &keys, checks);
    check_logins(publisher, checks);
    if has_room && let Err(error) = check_data(publisher, tries_data, checks) {
        checks.note("the next export", Err(error));
    }
    // Made by root, the folder would be closed to the service. One that is in use stays.
    let _ = fs::remove_dir(publisher.state.scratches());
}

fn check_logins(Publisher { state, feeds, .. }: &Publisher, checks: &mut Checks) {
    let mut logins = LoginTests::default();
    let mut outcomes = Vec::new();
    for feed in feeds {
        let interface = feed.format.properties().report_interface;
        let Some((reporting, interface)) = feed.reporting.as_ref().zip(interface) else { continue };
        match logins.test(reporting, interface.path, &feed.tld, &state.report_pause(&feed.name)) {
            Ok(Login::Accepted(found)) => outcomes.push((feed, Ok(found))),
            Ok(Login::Untested(why)) => {
                checks.warn(&format!("{}, reports", feed.section_label()), why);
            }
            Err(error) => outcomes.push((feed, Err(error))),
        }
    }
    note_each(checks, |_| "reports".to_owned(), outcomes);
}

fn check_data(publisher: &Publisher, tries_data: bool, checks: &mut Checks) -> Result<()> {
    let Publisher { database, state, feeds, .. } = publisher;
    let mut ledger = Ledger::peek(state)?;
    if let Some(ledger) = &mut ledger {
        ledger.check_structure()?;
        for retired in publisher.retention().retired_feeds(ledger)? {
            checks.warn("state folder", retired.to_string());
        }
    }
    let snapshot = tries_data.then(|| LiveSnapshot::take(database, state, feeds)).transpose()?;
    currency::check(database, feeds, snapshot.as_ref().map(LiveSnapshot::currency), checks);
    let mut zones = store::zones(database).unwrap_or_default();
    if let Some(snapshot) = &snapshot {
        zones.extend(snapshot.snapshot().top_level_domains()?);
        if feeds.iter().any(|feed| feed.format.properties().has_unused_objects) {
            zones.extend(listed_zones(snapshot.snapshot())?);
        }
    }
    if let Some(feed) = feeds.iter().find(|feed| unused::is_undecided(feed)) {
        let tlds = &zones | &publisher.tlds();
        let warning = unused::warning(feed, &tlds, snapshot.as_ref().map(LiveSnapshot::snapshot))?;
        if let Some(warning) = warning {
            checks.warn(&feed.section_label(), warning);
        }
    }
    if let Some(warning) = publisher.uncovered(&zones) {
        checks.warn("zones", warning);
    }
    let outcomes =
        jobs::map(feeds.iter().collect(), publisher.cores.get(), |ledger: &mut Option<_>, feed| {
            let ledger = match ledger {
                Some(ledger) => ledger,
                none => none.insert(Ledger::peek(state)?),
            };
            // Other runs read only the recent days, so this is where damage to old ones shows.
            let history =
                &ledger.as_mut().map(|it| it.whole_history(feed)).transpose()?.unwrap_or_default();
            let mut findings = Summary::default();
            let verdict = snapshot.as_ref().map(|snapshot| {
                let prediction = snapshot.predict(ledger.as_mut(), feed, history)?;
                findings = prediction.findings;
                let losses = prediction.losses;
                ensure!(losses.is_empty(), "an export now would be held: {}", describe(&losses));
                feed.require_no_findings(&findings)?;
                Ok("an export now would pass the guard".to_owned())
            });
            anyhow::Ok((feed, check_day(feed, history), verdict, findings))
        });
    let mut verdicts = Vec::new();
    let mut faulty = Vec::new();
    for outcome in outcomes {
        let (feed, day, verdict, findings) = outcome?;
        if findings.count() > 0 {
            faulty.push((feed, findings));
        }
        if let Err(error) = day {
            checks.note(&format!("{}, its day", feed.label()), Err(error));
        }
        verdicts.extend(verdict.map(|verdict| (feed, verdict)));
    }
    note_each(checks, |_| "data".to_owned(), verdicts);
    warn_of_findings(&faulty, checks);
    Ok(())
}

/// One warning for all of the feeds whose data has any.
fn warn_of_findings(faulty: &[(&Feed, Summary)], checks: &mut Checks) {
    let Some(example) = faulty.iter().find_map(|(_, it)| it.lines().into_iter().next()) else {
        return;
    };
    let names = some_of(&faulty.iter().map(|(feed, _)| &feed.name).collect::<Vec<_>>(), 5);
    let count = counted(faulty.iter().map(|(_, findings)| findings.count()).sum(), "finding");
    let what = format!(
        "the data of {names} has {count}, such as \"{example}\". `noonday export --full --plain --out DIR` reports each kind"
    );
    checks.warn("findings", what);
}

/// Notes one check of each feed. Where several of a section have the same outcome, that is one line.
fn note_each(
    checks: &mut Checks,
    topic: fn(&Feed) -> String,
    outcomes: Vec<(&Feed, Result<String>)>,
) {
    let words =
        |outcome: &Result<String>| outcome.as_ref().cloned().map_err(|error| format!("{error:#}"));
    let mut groups = Vec::<(Vec<&Feed>, _)>::new();
    let mut places = HashMap::new();
    for (feed, outcome) in outcomes {
        let at = *places.entry((feed.section_label(), words(&outcome))).or_insert(groups.len());
        match groups.get_mut(at) {
            Some((feeds, _)) => feeds.push(feed),
            None => groups.push((vec![feed], outcome)),
        }
    }
    for (feeds, outcome) in groups {
        let subject = match feeds[..] {
            [feed] => format!("{}, {}", feed.label(), topic(feed)),
            _ => {
                let tlds =
                    some_of(&feeds.iter().map(|it| format!(".{}", it.tld)).collect::<Vec<_>>(), 2);
                let topic = topic(feeds[0]);
                format!(
                    "{} ({tlds}), {}",
                    feeds[0].section_label(),
                    topic.split(' ').next().unwrap_or_default()
                )
            }
        };
        checks.note(&subject, outcome);
    }
}

/// Fails if the next export would meet a day that is held, or one from the future.
fn check_day(feed: &Feed, history: &FeedHistory) -> Result<()> {
    let today = feed.calendar.data_day(Timestamp::now());
    if let Some(warning) = history.blocked_by_future(feed.calendar.next_day(today)) {
        bail!(warning);
    }
    match history.editions.last().filter(|edition| !edition.held.is_empty()) {
        Some(held) => Err(anyhow!(
            "{} is held: {}. `noonday export --confirm-deletions` releases it, and `--redo` takes \
             it again",
            held.day,
            describe(&held.held)
        )),
        None => Ok(()),
    }
}

/// A day needs room for a snapshot, and for each feed a full set and its fingerprints.
fn check_room(Publisher { state, feeds, .. }: &Publisher) -> Result<String> {
    let free = durable::free_space(&state.0)?;
    let largest = |folder| {
        let files = fs::read_dir(folder).into_iter().flatten().flatten();
        files.filter_map(|file| Some(file.metadata().ok()?.len())).max().unwrap_or(0)
    };
    let mut needed = LEAST_ROOM + largest(state.snapshots());
    if let Some(mut ledger) = Ledger::peek(state)? {
        for feed in feeds {
            let history = ledger.history(feed).with_context(|| feed.label())?;
            let full = history.issued().rfind(|issued| issued.set.is_full);
            let files = full.iter().flat_map(|full| &full.set.files);
            needed += files.map(|file| file.bytes).sum::<u64>();
            needed += largest(state.fingerprints(&feed.name));
        }
    }
    let found = format!(
        "{} is free, and a day with a full set needs about {}",
        ByteSize(free),
        ByteSize(needed)
    );
    ensure!(free >= needed, "{found}. Free some space, or lower keep_days");
    Ok(found)
}

/// Each folder is tried once, and each server over one connection.
fn check_destinations(publisher: &Publisher, checks: &mut Checks) {
    let probes = Memo::default();
    let tried = jobs::map(
        publisher.by_queue().into_values().collect(),
        usize::MAX,
        |(), feeds: Vec<&Feed>| {
            let mut connections = Connections::default();
            let probe = |feed| {
                let Feed { destination, .. }: &Feed = feed;
                let probe = || {
                    connections.with_retries(destination, 0, "", |it| it.open(destination)?.probe())
                };
                (feed, probes.get(format!("{destination:?}"), probe))
            };
            feeds.into_iter().map(probe).collect::<Vec<_>>()
        },
    );
    let mut outcomes = Vec::new();
    for (feed, probe) in tried.into_iter().flatten() {
        if let Ok(Probe { warning: Some(warning), .. }) = probe {
            let place = if feed.section.is_some() {
                String::new()
            } else {
                format!(" {}", feed.destination)
            };
            checks
                .warn(&format!("{}, destination{place}", feed.section_label()), warning.to_owned());
        }
        outcomes.push((feed, probe.map(|probe| probe.found.to_owned())));
    }
    note_each(checks, |feed| format!("destination {}", feed.destination), outcomes);
}

/// Each folder is tried once.
fn check_archives(publisher: &Publisher, keys: &KeyFiles, checks: &mut Checks) {
    let with_key = publisher.feeds.iter().filter(|feed| feed.archive_key.is_some());
    let loaded = with_key.map(|feed| (feed, archiving::check_key(feed, keys)));
    note_each(checks, |_| "archive_key".to_owned(), loaded.collect());
    let probes = Memo::default();
    let mut connections = Connections::default();
    let mut outcomes = Vec::new();
    for feed in &publisher.feeds {
        let Some(archive) = feed.archive_in(&publisher.state) else { continue };
        let place = format!("{:?}", archive.settings.endpoint);
        outcomes.push((feed, probes.get(place, || archive.check(&mut connections))));
    }
    let topic = |feed: &Feed| match &feed.archive {
        Some(archive) => format!("archive {}", archive.endpoint),
        None => String::new(),
    };
    note_each(checks, topic, outcomes);
}
