//! Giving each feed's delivered sets to its archive.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use chrono::NaiveDate;

use super::feed::Feed;
use super::keys::KeyFiles;
use super::ledger::{FeedHistory, Issued, Ledger};
use super::report::{FeedReport, PublishReport};
use super::state::StateFolder;
use crate::record::{Archive, Item, ItemKind};
use crate::seal::{DecryptionKey, SetFile};
use crate::support::error::temporary;
use crate::support::failure::{Failure, Stage, Subject};
use crate::support::secret::{PASSPHRASE_VARIABLE, Secret};
use crate::transport::Connections;

impl Feed {
    /// None unless it has the setting.
    pub fn archive_in(&self, state: &StateFolder) -> Option<Archive> {
        let subject = Subject::Feed(self.name.clone());
        Some(Archive::new(self.archive.as_ref()?, &state.0, subject))
    }
}

/// Queues each delivered set that the state folder has, and that the archive has not been given.
pub fn enqueue(state: &StateFolder, ledger: &mut Ledger, feed: &Feed) -> Result<()> {
    let Some(archive) = feed.archive_in(state) else { return Ok(()) };
    // The usual history may lack the oldest days that the state folder has.
    let mut editions = editions_in(&state.editions(&feed.name));
    editions.retain(|(name, _)| !archive.has_taken(name));
    let history = match editions.iter().map(|(_, day)| *day).min() {
        Some(first) => ledger.history_since(feed, first)?,
        None => ledger.history(feed)?,
    };
    for issued @ Issued { edition, set } in delivered(&history) {
        let key = key_of(issued);
        if archive.has_taken(&key) {
            continue;
        }
        let folder = edition.folder(state, &feed.name);
        if set.files.iter().all(|file| folder.join(&file.name).exists()) {
            archive
                .enqueue(&key, item(feed, issued, &folder), &folder)
                .with_context(|| format!("cannot queue {}", set.name))?;
        }
    }
    let last_day = delivered(&history).next_back().map(|last| last.edition.day);
    for (name, _) in editions.iter().filter(|(_, day)| Some(*day) < last_day) {
        archive.note_taken(name)?;
    }
    let full = delivered(&history).filter(|issued| issued.set.is_full);
    archive.note_chains(&feed.tld, &full.map(|it| it.edition.day).collect::<BTreeSet<_>>())
}

/// The name and the day of each edition in a feed's `folder`.
fn editions_in(folder: &Path) -> Vec<(String, NaiveDate)> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
    let dated = |name: String| {
        let day = name.split('.').next()?.parse().ok()?;
        Some((name, day))
    };
    names.filter_map(dated).collect()
}

/// Stands for one set, whatever others have had its name.
pub fn key_of(Issued { edition, set }: Issued) -> String {
    format!("{} {} {}", set.name, edition.revision, set.sealed_at)
}

/// In the order of publication.
pub fn delivered(history: &FeedHistory) -> impl DoubleEndedIterator<Item = Issued<'_>> {
    history.issued().filter(|issued| issued.set.delivered_at.is_some())
}

/// The report comes first, so that a set is complete only with it.
fn item(feed: &Feed, Issued { edition, set }: Issued, folder: &Path) -> Item {
    let unrecorded = SetFile { name: format!("{}.report.xml", set.name), bytes: 0, sha256: None };
    let report = set.report_file.clone().unwrap_or(unrecorded);
    let report = folder.join(&report.name).exists().then_some(report);
    Item {
        name: set.name.clone(),
        kind: ItemKind::of_set(set.is_full),
        series: feed.tld.to_string(),
        tld: Some(feed.tld.clone()),
        day: edition.day,
        revision: edition.revision,
        files: report.into_iter().chain(set.files.iter().cloned()).collect(),
    }
}

/// Brings the archive of each of the `feeds` up to date, one after another.
pub fn update_all(state: &StateFolder, feeds: &[Feed]) -> PublishReport {
    let keys = KeyFiles::default();
    let mut connections = Connections::default();
    let mut ledger = None;
    let mut reports = Vec::new();
    for feed in feeds.iter().filter(|feed| feed.archive.is_some() || feed.archive_key.is_some()) {
        let mut report = FeedReport::new(feed);
        let key = keys.archive_key(feed).map(drop);
        if let Some(archive) = feed.archive_in(state) {
            let update = archive.update(&mut connections, feed.retries, |_| {
                enqueue(state, Ledger::kept_in(&mut ledger, state)?, feed).and(key)
            });
            report.archiving = update.describe(&archive.settings.endpoint.to_string());
            report.archived = update.stored;
            report.failures.extend(update.failure);
        } else if let Err(error) = key {
            let subject = Subject::Feed(feed.name.clone());
            report.failures.push(Failure::new(subject, Stage::Archive, &temporary(error)));
        }
        reports.push(report);
    }
    PublishReport { feeds: reports }
}

/// Exporting needs only the public half of `archive_key`, and a drill needs its secret.
pub fn check_key(feed: &Feed, keys: &KeyFiles) -> Result<String> {
    keys.archive_key(feed)?;
    let Some(path) = feed.archive_key.as_ref().filter(|_| feed.drill_every.is_some()) else {
        return Ok("sets can be encrypted to it".to_owned());
    };
    let passphrase = Secret::load(feed.archive_passphrase_file.as_deref(), PASSPHRASE_VARIABLE)?;
    DecryptionKey::load(path, passphrase.as_ref(), feed.algorithms)
        .context("drill_every needs its secret half")?;
    Ok("sets can be encrypted to it, and a drill can open them".to_owned())
}
