//! Giving each feed's delivered sets to its archive.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use chrono::NaiveDate;

use super::feed::Feed;
use super::keys::KeyFiles;
use super::ledger::{FeedHistory, Issued, Ledger, VerdictStatus};
use super::report::{FeedReport, PublishReport};
use super::state::StateFolder;
use crate::model::DomainName;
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

/// Queues each delivered set that the state folder has and the archive has not been given, and a
/// marker for each that was withdrawn.
pub fn enqueue(state: &StateFolder, ledger: &mut Ledger, feed: &Feed) -> Result<()> {
    let Some(archive) = feed.archive_in(state) else { return Ok(()) };
    // The usual history may lack the oldest days that the state folder has.
    let mut editions = editions_in(&state.editions(&feed.name));
    editions.retain(|(name, _)| !archive.has_taken(name));
    let history = match editions.iter().map(|(_, day)| *day).min() {
        Some(first) => ledger.history_since(feed, first)?,
        None => ledger.history(feed)?,
    };
    enqueue_markers(state, feed, &history)?;
    for issued @ Issued { edition, set } in delivered(&history) {
        let key = key_of(issued);
        if archive.has_taken(&key) {
            continue;
        }
        let folder = edition.folder(state, &feed.name);
        if set.files.iter().all(|file| folder.join(&file.name).exists()) {
            let group = folder.file_name().and_then(|name| name.to_str());
            archive
                .enqueue(&key, group, item(issued, &folder), &folder)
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

/// Queues a marker for each withdrawn set of a `history` that the archive has been given.
pub fn enqueue_markers(state: &StateFolder, feed: &Feed, history: &FeedHistory) -> Result<()> {
    let Some(archive) = feed.archive_in(state) else { return Ok(()) };
    let withdrawn = history.ever_issued().filter(|issued| issued.set.withdrawn_at.is_some());
    for issued in withdrawn.filter(|issued| archive.is_unmarked(&key_of(*issued))) {
        let folder = issued.edition.folder(state, &feed.name);
        let mut files = issued.set.files.clone();
        for file in files.iter_mut().filter(|file| file.sha256.is_none()) {
            file.sha256 = SetFile::read(&folder, &file.name).ok().and_then(|file| file.sha256);
        }
        archive.enqueue_marker(&key_of(issued), Item { files, ..item(issued, &folder) })?;
    }
    Ok(())
}

/// Why the latest chain cannot take the place of older ones, though the archive may have it whole.
fn doubt_of_latest_chain(ledger: &mut Ledger, feed: &Feed) -> Result<Option<String>> {
    let verdicts = ledger.verdicts(&feed.name)?;
    for (day, verdict) in &verdicts.days {
        if verdict.status == VerdictStatus::Failed && verdicts.needs_cure(*day, verdict) {
            return Ok(Some(format!("the agent has failed {day}")));
        }
    }
    if feed.archive_key.is_none() || !feed.is_sealed() {
        return Ok(None);
    }
    for Issued { set, .. } in delivered(&ledger.history(feed)?).rev() {
        if set.party.as_ref().is_none_or(|party| party.archive_key.is_none()) {
            return Ok(Some(format!("{} was sealed without archive_key", set.name)));
        }
        if set.is_full {
            break;
        }
    }
    Ok(None)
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
fn item(Issued { edition, set }: Issued, folder: &Path) -> Item {
    let unrecorded = SetFile { name: format!("{}.report.xml", set.name), bytes: 0, sha256: None };
    let report = set.report_file.clone().unwrap_or(unrecorded);
    let report = folder.join(&report.name).exists().then_some(report);
    Item {
        name: set.name.clone(),
        kind: ItemKind::of_set(set.is_full),
        series: edition.tld.clone(),
        tld: DomainName::parse(&edition.tld),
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
        let check_key = || keys.archive_key(feed).map(drop);
        if let Some(archive) = feed.archive_in(state) {
            let update = archive.update(&mut connections, feed.retries, |uploader| {
                let ledger = Ledger::kept_in(&mut ledger, state)?;
                enqueue(state, ledger, feed)?;
                if archive.settings.keep.is_some()
                    && let Some(doubt) = doubt_of_latest_chain(ledger, feed)?
                {
                    uploader.keep_older_chains(doubt);
                }
                check_key()
            });
            report.archiving = update.describe(&archive.settings.endpoint.to_string());
            report.archived = update.stored;
            report.failures.extend(update.failure);
        } else if let Err(error) = check_key() {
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
