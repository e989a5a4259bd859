//! The past days of feeds, from their journals and the ledger. It changes neither.

use std::collections::BTreeMap;

use anyhow::Result;
use chrono::{Datelike, NaiveDate};

use super::feed::Feed;
use super::journal;
use super::ledger::{Edition, Ledger};
use super::sections::{FeedSections, TldSource};
use super::state::StateFolder;
use crate::format::{Calendar, FullOn, registry};
use crate::model::DomainName;
use crate::record::{Evidence, History, Journal, Query, Schedule};
use crate::support::failure::Subject;

/// Adds each feed that is asked for, whether or not the `sections` still have it.
pub fn add_feeds(
    history: &mut History,
    state: &StateFolder,
    sections: Option<&FeedSections>,
    query: &Query,
) -> Result<()> {
    // A ledger that cannot be read is reported for each feed below.
    let configured = sections.map(|sections| {
        let publisher = sections.publisher(&[], TldSource::Ledger);
        publisher.map_or_else(|_| sections.named.clone(), |publisher| publisher.configured)
    });
    let mut feeds = BTreeMap::<String, Option<&Feed>>::new();
    for subject in Journal::subjects(&state.0)? {
        if let Subject::Feed(name) = subject {
            feeds.insert(name, None);
        }
    }
    let mut ledger = Ledger::peek(state).ok().flatten();
    let issued = ledger.as_mut().and_then(|ledger| ledger.feeds().ok()).unwrap_or_default();
    feeds.extend(issued.into_iter().map(|(name, _)| (name, None)));
    feeds.extend(configured.iter().flatten().map(|feed| (feed.name.clone(), Some(feed))));
    for (name, feed) in feeds {
        let subject = Subject::Feed(name.clone());
        let journal = Journal::new(&state.0, &subject);
        let earlier = journal.sections();
        if !query.asks_for(&subject, earlier.iter().chain(feed.and_then(|it| it.section.as_ref())))
        {
            continue;
        }
        // The journal comes first, so that the ledger has every set of it that still stands.
        let mut evidence = Evidence::read(&journal, subject, query);
        if ledger.is_none() {
            ledger = evidence.attempt(Ledger::peek(state)).flatten();
        }
        let last_issued = ledger
            .as_mut()
            .and_then(|ledger| add_ledger(&mut evidence, ledger, &name, feed, query));
        match feed {
            Some(feed) => evidence.assume(feed.schedule(feed.calendar.data_day(query.now))),
            None => {
                evidence.retired_after =
                    journal.last_day().max(last_issued).or(Some(NaiveDate::MIN));
            }
        }
        evidence.add_to(history, query);
    }
    Ok(())
}

/// Gives the last day that the ledger has of the feed.
fn add_ledger(
    evidence: &mut Evidence,
    ledger: &mut Ledger,
    name: &str,
    feed: Option<&Feed>,
    query: &Query,
) -> Option<NaiveDate> {
    let history = evidence.attempt(ledger.history_by_name_since(name, *query.days.start()))?;
    let editions = || history.withdrawn.iter().chain(&history.editions);
    let last = editions().max_by_key(|edition| edition.day)?;
    let sets =
        history.ever_issued().map(|it| (it.edition.day, it.set.name.clone(), it.edition.revision));
    evidence.in_ledger = Some(sets.collect());
    evidence.first_day = history.first_day();
    let events = journal::events_of(ledger, &history, |it| !evidence.has_sets_on(it.day));
    evidence.make_up(events);
    let verdicts = evidence.attempt(ledger.verdicts(name)).unwrap_or_default();
    let mut events = journal::verdicts(&verdicts, last);
    events.retain(|event| !evidence.has_verdicts_on(event.day));
    evidence.make_up(events);
    if let Some(schedule) = usual_schedule(last).filter(|_| feed.is_none()) {
        evidence.assume(schedule);
    }
    Some(last.day)
}

/// For a feed that was retired before it had a journal: its format's, at the time of its last edition.
fn usual_schedule(last: &Edition) -> Option<Schedule> {
    let format = registry::feed_named(&last.format).ok()?;
    let calendar = Calendar {
        cutoff: last.snapshot.cutoff.utc().time(),
        full_on: FullOn::Weekly(last.day.weekday()),
        ..format.properties().calendar
    };
    Some(journal::schedule(format, calendar, &DomainName::parse(&last.tld)?, last.day))
}
