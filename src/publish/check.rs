//! A dry run of all that the next export needs.

use std::fs;

use anyhow::{Context, Result, anyhow, bail, ensure};
use bytesize::ByteSize;

use super::build::{LiveSnapshot, describe};
use super::feed::Feed;
use super::keys;
use super::ledger::{FeedHistory, Ledger};
use super::publisher::Publisher;
use crate::model::Timestamp;
use crate::support::checks::Checks;
use crate::support::durable;
use crate::support::secret::Secret;
use crate::transport::Probe;

/// Asked for before there is a snapshot to go by.
const LEAST_ROOM: u64 = 16 << 20;

/// With `tries_data`, it also takes a snapshot and makes each feed's set from it, keeping neither.
pub fn check(publisher: &Publisher, tries_data: bool, checks: &mut Checks) {
    let room = check_room(publisher);
    let has_room = room.is_ok();
    checks.note(&format!("state folder {}", publisher.state.0.display()), room);
    for feed in &publisher.feeds {
        let (label, keys) = (feed.label(), publisher.keys(feed));
        let warnings = match &keys {
            Ok(keys) => keys.warnings.clone(),
            Err(_) => keys::warnings(publisher.signing.as_ref(), feed),
        };
        checks.note(&format!("{label}, keys"), keys.map(|_| "they can sign and encrypt".into()));
        warnings.into_iter().for_each(|warning| checks.warn(&label, warning));
        check_destination(feed, checks);
        if let Some(reporting) = &feed.reporting {
            let ready = Secret::read(&reporting.password_file)
                .and_then(|_| reporting.base.client_certificate())
                .map(|_| format!("the password is there. {} was not asked", reporting.base));
            checks.note(&format!("{label}, reports"), ready);
        }
    }
    if has_room && let Err(error) = check_data(publisher, tries_data, checks) {
        checks.note("the next export", Err(error));
    }
    // Made by root, the folder would be closed to the service. One that is in use stays.
    let _ = fs::remove_dir(publisher.state.scratches());
}

fn check_data(publisher: &Publisher, tries_data: bool, checks: &mut Checks) -> Result<()> {
    let Publisher { database, state, feeds, .. } = publisher;
    let mut ledger = Ledger::peek(state)?;
    if let Some(ledger) = &mut ledger {
        for retired in publisher.retention().retired_feeds(ledger)? {
            checks.warn("state folder", retired.to_string());
        }
    }
    let snapshot = tries_data.then(|| LiveSnapshot::take(database, state, feeds)).transpose()?;
    for feed in feeds {
        let history = ledger.as_mut().map(|ledger| ledger.history(feed)).transpose()?;
        let history = &history.unwrap_or_default();
        if let Err(error) = check_day(feed, history) {
            checks.note(&format!("{}, its day", feed.label()), Err(error));
        }
        let Some(snapshot) = &snapshot else { continue };
        let verdict = snapshot.predict(ledger.as_mut(), feed, history).and_then(|losses| {
            ensure!(losses.is_empty(), "an export now would be held: {}", describe(&losses));
            Ok("an export now would pass the guard".to_owned())
        });
        checks.note(&format!("{}, data", feed.label()), verdict);
    }
    Ok(())
}

/// Fails if the next export would meet a day that is held, or one from the future.
fn check_day(feed: &Feed, history: &FeedHistory) -> Result<()> {
    if let Some(warning) = history.blocked_by_future(feed.calendar.data_day(Timestamp::now())) {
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

fn check_destination(feed: &Feed, checks: &mut Checks) {
    let subject = format!("{}, destination {}", feed.label(), feed.destination);
    let probe = feed.destination.connect().and_then(|mut transport| transport.probe());
    if let Ok(Probe { warning: Some(warning), .. }) = probe {
        checks.warn(&subject, warning.to_owned());
    }
    checks.note(&subject, probe.map(|probe| probe.found.to_owned()));
}
