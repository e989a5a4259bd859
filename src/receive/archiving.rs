//! Giving a source's archive all that has come, whether or not it is sound or needed.
//!
//! A set that is fetched for loading is queued from those very bytes. The archive's own step fetches
//! the others, so that neither they nor the archive hold up the copy.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};
use chrono::Days;

use super::input::Input;
use super::remote_set::RemoteSet;
use super::report::{ReceiveReport, SourceReport};
use super::source::{Fetcher, RegistrySource, SourceState};
use super::verdict::Record;
use crate::format::escrow::Outcome;
use crate::model::{DomainName, Timestamp};
use crate::record::{Archive, Item, ItemKind, Uploader};
use crate::seal::{PartSet, SetFile, issue, withdrawal};
use crate::store::Position;
use crate::support::error::Class;
use crate::transport::{Connections, Entry};

/// Files that are not whole are taken as they are once they have not changed for so many seconds.
const SETTLING: u64 = 3600;
/// While the archive is down, older sets are left at the source, or they could fill the disk.
const RECENT: Days = Days::new(14);
/// With its ending and the prefix of an upload, a longer name might not fit a file system.
const LONGEST_NAME: usize = 200;

/// Has the `fetcher` queue each set that it fetches.
pub fn keep_what_is_fetched<'a>(source: &'a RegistrySource, fetcher: &mut Fetcher<'a>) {
    let Some(archive) = &source.archive else { return };
    fetcher.observer = Some(Box::new(move |input, entries| {
        // The archive's step fetches it again, and reports what fails then.
        if let Err(error) = enqueue(archive, input, entries, false) {
            tracing::warn!("{}: {error:#}", source.label());
        }
    }));
}

/// Brings the archive of each of the `sources` up to date, one after another.
pub fn update_all(sources: &[RegistrySource], report: &mut ReceiveReport) {
    let mut connections = Connections::default();
    for source in sources {
        let Some(mut archive) = source.archive.clone() else { continue };
        let state = SourceState::read(&source.folder()).unwrap_or_default();
        archive.tld = source.tld.as_ref().or(state.tlds.get("")).cloned();
        let update = archive.update(&mut connections, source.retries, |uploader| {
            let fetched = fetch_the_rest(source, &archive, uploader);
            enqueue_notifications(source, &archive, &state)?;
            note_chains(source, &archive, &state)?;
            if archive.settings.keep.is_some()
                && let Some(name) = failed_deposit(source, &state)?
            {
                uploader.keep_older_chains(format!("{name} has failed"));
            }
            fetched
        });
        let own = match report.sources.iter().position(|it| it.source == source.name) {
            Some(at) => &mut report.sources[at],
            None => report.sources.push_mut(SourceReport::new(&source.name)),
        };
        own.notes.extend(update.describe(&archive.settings.endpoint.to_string()));
        own.failures.extend(update.failure);
    }
}

/// Whois-data sets have no TLD in their names.
fn series_of(tld: Option<&DomainName>) -> String {
    tld.map(DomainName::to_string).unwrap_or_default()
}

/// Stands for files as a listing shows them.
fn listed_key(entries: &[Entry]) -> String {
    let describe = |it: &Entry| format!("{} {} {}\n", it.name, it.bytes, it.modified);
    entries.iter().map(describe).collect()
}

fn is_settled(entries: &[Entry]) -> bool {
    let now = Timestamp::now().seconds();
    entries.iter().all(|entry| now.abs_diff(entry.modified) >= SETTLING)
}

fn enqueue(archive: &Archive, input: &Input, entries: &[Entry], is_notice: bool) -> Result<()> {
    let Input::Set { folder, remote } = input else { return Ok(()) };
    if !is_notice && !is_settled(entries) && input.may_be_growing() {
        return Ok(());
    }
    let Some(smallest) = entries.iter().min_by_key(|entry| entry.bytes) else { return Ok(()) };
    // Sizes and times can miss a quick re-issue, and its signature or manifest does not.
    let sample = SetFile::read(folder, &smallest.name)?.sha256.unwrap_or_default();
    let mut files: Vec<_> = entries
        .iter()
        .map(|entry| SetFile { name: entry.name.clone(), bytes: entry.bytes, sha256: None })
        .collect();
    // Signatures and manifests come last, as they do from a sender.
    files.sort_by_key(|file| {
        let name = issue::split(&file.name).0.to_ascii_lowercase();
        (name.ends_with(".pgp.md5"), name.ends_with(".md5"), name.ends_with(".sig"))
    });
    let item = Item {
        name: remote.set.name.clone(),
        kind: if is_notice { ItemKind::Notice } else { ItemKind::of_set(remote.name.is_full) },
        series: series_of(remote.name.tld.as_ref()),
        tld: remote.name.tld.clone(),
        day: remote.name.date,
        revision: remote.name.revision.unwrap_or(0),
        files,
    };
    let listed = listed_key(entries);
    let queued = archive.enqueue(&format!("{listed}{sample}"), Some(&listed), item, folder);
    queued
        .and_then(|()| archive.note_taken(&listed))
        .with_context(|| format!("cannot queue {} for the archive", remote.set.name))
}

/// Fetches and stores, one at a time, what the source offers and the archive has not been given.
fn fetch_the_rest(
    source: &RegistrySource,
    archive: &Archive,
    uploader: &mut Uploader,
) -> Result<()> {
    let folder = source.folder().join("fetched-for-archive");
    // Receiving tells of a source that is away.
    let Ok(mut fetcher) = Fetcher::new(&source.location, &folder, source.max_set_size) else {
        return Ok(());
    };
    let recent = Timestamp::now().utc().date_naive() - RECENT;
    let mut first_error = None;
    for (remote, is_notice) in offered(source, &fetcher) {
        let entries = fetcher.entries(&remote);
        let is_arriving = || !is_notice && remote.incomplete().is_some() && !is_settled(&entries);
        if archive.has_taken(&listed_key(&entries)) || is_arriving() {
            continue;
        }
        uploader.flush();
        if uploader.has_failed() && remote.name.date < recent {
            continue;
        }
        let fetched = fetcher.fetch(&remote);
        let fetched = fetched.with_context(|| format!("cannot fetch {}", remote.set.name));
        match fetched.and_then(|input| enqueue(archive, &input, &entries, is_notice)) {
            Err(error) if Class::of(&error) != Class::Failed => return Err(error),
            queued => first_error = first_error.or(queued.err()),
        }
    }
    first_error.map_or(Ok(()), Err)
}

/// The source's own sets, each followed by the other files that bear its name, such as its report.
/// Those come as sets of one file, and with `true`.
fn offered(source: &RegistrySource, fetcher: &Fetcher) -> Vec<(RemoteSet, bool)> {
    let sets = fetcher.remote_sets();
    let others = fetcher.other_files(&sets).into_iter().filter(|name| name.len() <= LONGEST_NAME);
    let others: BTreeSet<_> = others.map(|name| (name.to_ascii_lowercase(), name)).collect();
    let is_own = |remote: &&RemoteSet| {
        remote.name.tld.is_none() || source.tld.is_none() || remote.name.tld == source.tld
    };
    let mut offered = Vec::new();
    for remote in sets.iter().filter(is_own) {
        offered.push((remote.clone(), false));
        let stem = remote.set.name.to_ascii_lowercase();
        let from_stem = others.range((stem.clone(), String::new())..);
        let rests = from_stem.map_while(|(lower, name)| Some((lower.strip_prefix(&stem)?, name)));
        let is_honoured = |name: &str| source.agent.is_none() && withdrawal::is_marker(name);
        for (_, name) in rests.filter(|(rest, name)| is_report(rest) || is_honoured(name)) {
            let set = PartSet { name: name.clone(), files: vec![name.clone()] };
            offered.push((RemoteSet { set, ..remote.clone() }, true));
        }
    }
    offered
}

/// By what follows its set's name. Anything else may be what someone has opened by hand.
fn is_report(rest: &str) -> bool {
    rest.starts_with(['.', '-', '_']) && (rest.contains("report") || rest.starts_with(".rep"))
}

/// Those that someone has moved out of their folder meanwhile are passed over.
fn enqueue_notifications(
    source: &RegistrySource,
    archive: &Archive,
    state: &SourceState,
) -> Result<()> {
    for tld in state.tlds.values().filter(|_| source.agent.is_some()) {
        for verdict in Record::read(&source.record_file(tld))?.verdicts {
            let path = &verdict.notification;
            let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { continue };
            let name = name.to_string_lossy().into_owned();
            let key = format!("{name} {}", verdict.given_at);
            if archive.has_taken(&key) || !path.exists() {
                continue;
            }
            let item = Item {
                files: vec![SetFile { name: name.clone(), bytes: 0, sha256: None }],
                name,
                kind: ItemKind::Notice,
                series: series_of(Some(tld)),
                tld: Some(tld.clone()),
                day: verdict.day,
                revision: verdict.revision,
            };
            archive.enqueue(&key, None, item, folder)?;
        }
    }
    Ok(())
}

/// An agent's latest deposit that has failed, unless its day or a later full deposit has passed.
fn failed_deposit(source: &RegistrySource, state: &SourceState) -> Result<Option<String>> {
    for tld in state.tlds.values().filter(|_| source.agent.is_some()) {
        let verdicts = Record::read(&source.record_file(tld))?.verdicts;
        let by_day: BTreeMap<_, _> = verdicts.iter().map(|it| (it.day, it)).collect();
        for verdict in by_day.into_values().rev() {
            match verdict.outcome {
                Outcome::Failed => return Ok(Some(verdict.name.clone())),
                Outcome::Passed if verdict.is_full => break,
                _ => {}
            }
        }
    }
    Ok(None)
}

/// A full set begins a chain only once the copy has been built on it.
fn note_chains(source: &RegistrySource, archive: &Archive, state: &SourceState) -> Result<()> {
    for (series, tld) in &state.tlds {
        // Receiving tells of a database that is away.
        let copies = Position::all(&source.copy(DomainName::parse(series).as_ref())?);
        let copy = copies.unwrap_or_default().into_iter().find(|copy| copy.tld == *tld);
        let Some(copy) = copy.filter(|copy| copy.doubts.is_empty()) else { continue };
        let days = copy.chain.first().map(|full| full.header.day);
        archive.note_chains(series, &days.into_iter().collect())?;
    }
    Ok(())
}
