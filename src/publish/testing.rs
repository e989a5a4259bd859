//! Feeds and histories for the unit tests of each step. Days are of December 2026, in which the
//! 13th and the 20th are Sundays.

use std::path::Path;

use chrono::NaiveDate;

use super::feed::Feed;
use super::ledger::{DataSet, Edition, FeedHistory, Ledger, Party, SetKinds, SnapshotRecord};
use super::settings::{FeedDefaults, FeedSettings};
use crate::model::Timestamp;

pub fn day(day: u32) -> NaiveDate {
    NaiveDate::from_ymd_opt(2026, 12, day).unwrap()
}

/// A feed of .example whose destination is `outbox` in `folder`.
pub fn feed(format: &str, folder: &Path) -> Feed {
    let text = format!(
        "name = 'one'\nformat = '{format}'\ntld = 'example'\nrecipients = ['key']\ndestination = 'outbox'"
    );
    let section = toml::from_str::<FeedSettings>(&text).unwrap();
    let base = folder.to_owned();
    section
        .feed(
            &crate::model::DomainName::parse("example").unwrap(),
            &FeedDefaults { base, ..FeedDefaults::default() },
        )
        .unwrap()
}

pub fn party(destination: &str, keys: &[&str]) -> Party {
    Party {
        signer: None,
        destination: destination.into(),
        keys: keys.iter().map(|key| key.to_string()).collect(),
        archive_key: None,
        release: None,
    }
}

/// `sets` has a letter for each: `f` full or `i` incremental, in upper case once it is delivered.
/// A set is named by its letter, day and revision, as `f13.0`, and its content by the last two.
pub fn edition(number: u32, revision: u32, sets: &str) -> Edition {
    let id = i64::from(number * 100 + revision);
    let snapshot = SnapshotRecord {
        id,
        cutoff: Timestamp::now(),
        taken_at: Timestamp::now(),
        milliseconds: 0,
    };
    let sets = sets.chars().map(|letter| DataSet {
        is_full: letter.eq_ignore_ascii_case(&'f'),
        name: format!("{}{number}.{revision}", letter.to_ascii_lowercase()),
        content: format!("{number}.{revision}"),
        party: Some(party("there", &["A"])),
        delivered_at: letter.is_uppercase().then(Timestamp::now),
        ..DataSet::default()
    });
    let edition = Edition::new(day(number), snapshot, snapshot.cutoff, SetKinds::default());
    Edition { id, revision, sets: sets.collect(), ..edition }
}

pub fn history(editions: &[(u32, u32, &str)]) -> FeedHistory {
    let editions = editions.iter().map(|&(day, revision, sets)| edition(day, revision, sets));
    FeedHistory { editions: editions.collect(), ..FeedHistory::default() }
}

/// Writes an edition and its sets to a ledger, and delivers those that it says are delivered.
pub fn record(ledger: &mut Ledger, feed: &Feed, edition: &Edition) {
    ledger.add_snapshot(&edition.snapshot).unwrap();
    ledger.add_edition(feed, edition).unwrap();
    let last =
        |ledger: &mut Ledger| ledger.history(feed).unwrap().edition(edition.day).unwrap().clone();
    for set in &edition.sets {
        let stored = last(ledger);
        ledger.add_set(feed, &stored, set).unwrap();
        if set.delivered_at.is_some() {
            let stored = last(ledger).sets.pop().unwrap();
            ledger.begin_delivery(&stored, feed.destination.identity()).unwrap();
            ledger.set_delivered(&stored, stored.files.len()).unwrap();
        }
    }
}
