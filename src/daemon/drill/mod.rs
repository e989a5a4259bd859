//! The drill: restoring a feed's latest chain from its archive, and proving that the result is right.

mod report;
mod trial;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};

use self::report::{Drill, DrillReport};
use self::trial::Trial;
use crate::model::Timestamp;
use crate::publish::{Feed, Publisher, SentChain, StateFolder};
use crate::receive::Keys;
use crate::record::{DrillNote, DrillOutcome, Fact, Journal};
use crate::support::durable::{self, Access};
use crate::support::error::{temporary, usage};
use crate::support::failure::Subject;

/// A drill that has failed is repeated after this at the latest, so that a cure shows.
const AFTER_FAILURE: Duration = Duration::from_hours(24);

/// Files that a person has named in place of a feed's own.
#[derive(Default)]
pub struct DrillKeys {
    pub key: Option<PathBuf>,
    pub passphrase_file: Option<PathBuf>,
    pub sender: Option<PathBuf>,
}

/// Drills each of a publisher's feeds that has an archive, once that has been given all that waits.
pub fn drill_each(publisher: &Publisher, keys: &DrillKeys) -> DrillReport {
    let mut report = DrillReport::default();
    let waiting = publisher.archive();
    for feed in &publisher.feeds {
        let failure = waiting.failures().find(|it| it.subject == Subject::Feed(feed.name.clone()));
        // Any other trouble is for the drill to find, and to give its own exit code.
        match failure.filter(|_| is_behind(&publisher.state, feed)) {
            Some(failure) => report.failures.push(failure.clone()),
            None => report.add(feed, drill(&publisher.state, feed, keys)),
        }
    }
    report
}

fn is_behind(state: &StateFolder, feed: &Feed) -> bool {
    let chain = SentChain::read(state, feed).ok().flatten();
    chain.zip(feed.archive_in(state)).is_some_and(|(chain, archive)| !chain.is_archived(&archive))
}

/// Drills the feeds whose `drill_every` has passed, and whose archives lack nothing.
pub fn drill_if_due(publisher: &Publisher) -> DrillReport {
    let mut report = DrillReport::default();
    for feed in &publisher.feeds {
        match is_due(&publisher.state, feed) {
            Ok(true) => report.add(feed, drill(&publisher.state, feed, &DrillKeys::default())),
            Ok(false) => {}
            Err(error) => report.add(feed, Err(error)),
        }
    }
    report
}

fn is_due(state: &StateFolder, feed: &Feed) -> Result<bool> {
    let (Some(archive), Some(every)) = (feed.archive_in(state), feed.drill_every) else {
        return Ok(false);
    };
    let is_recent = archive.last_drill()?.is_some_and(|last| {
        let pause = if last.failure.is_some() { every.min(AFTER_FAILURE) } else { every };
        // One from the future is of a clock that was wrong.
        (Timestamp::now().utc() - last.at.utc()).to_std().is_ok_and(|age| age < pause)
    });
    Ok(!is_recent && SentChain::read(state, feed)?.is_some_and(|chain| chain.is_archived(&archive)))
}

/// An error says that there was no drill, and nothing is recorded then.
fn drill(state: &StateFolder, feed: &Feed, keys: &DrillKeys) -> Result<Drill> {
    let archive = feed.archive_in(state).context("it has no archive")?;
    let keys = keys.load(feed)?;
    let _lock = state.lock_drill()?;
    let chain = SentChain::read(state, feed)?
        .context("it has delivered nothing yet, so there is nothing to restore")?;
    let mut drill = Drill {
        feed: feed.name.clone(),
        archive: archive.settings.endpoint.to_string(),
        day: chain.day,
        sets: chain.sets.iter().map(|set| set.name.clone()).collect(),
        outcome: DrillOutcome::Passed,
        hashes_recorded: chain.has_hashes(),
        faults: Vec::new(),
        objects: None,
        summary: Vec::new(),
    };
    let folder = &state.drill();
    durable::remove(folder)?;
    durable::create_folder(folder, Access::Owner)?;
    let tried = Trial { archive: &archive, chain: &chain, keys: &keys, folder }.run(&mut drill);
    durable::remove(folder)?;
    tried?;
    if !drill.summary.is_empty() {
        drill.outcome = DrillOutcome::Failed;
        if !SentChain::read(state, feed)?.is_some_and(|now| now.is_same(&chain)) {
            return Err(temporary("a set went out during the drill. Run it again"));
        }
    }
    let Drill { day, outcome, ref sets, ref summary, .. } = drill;
    let fact = Fact::Drill { sets: sets.clone(), outcome, differences: summary.clone() };
    Journal::new(&state.0, &archive.subject).add(&feed.tld, day, fact)?;
    let failure = (outcome == DrillOutcome::Failed).then(|| summary.join("; "));
    archive.note_drill(DrillNote { at: Timestamp::now(), day, failure })?;
    Ok(drill)
}

impl DrillKeys {
    fn load(&self, feed: &Feed) -> Result<Keys> {
        let Some(key) = self.key.as_ref().or(feed.archive_key.as_ref()) else {
            return Err(usage("it has no archive_key. Name a secret key with --key"));
        };
        let own = feed.signing.as_ref().map(|signing| &signing.key);
        let Some(sender) = self.sender.as_ref().or(own) else {
            return Err(usage("it has no signing key. Name the public one with --sender"));
        };
        let passphrase = self.passphrase_file.as_ref().or(feed.archive_passphrase_file.as_ref());
        Keys::load(Some(key), passphrase.map(PathBuf::as_path), Some(sender), feed.algorithms)
            .context("a drill needs a secret key, which --key can name")
    }
}
