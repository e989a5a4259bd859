//! Following one chain of a source: the deposits of one TLD, or its whois-data sets.
//!
//! A chain moves by the next incremental set for as long as there is one, and otherwise by the
//! latest full set that is ahead of the database. Names only suggest what to fetch: what is loaded
//! is decided by the signed content, inside the load's own transaction.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, anyhow, bail};
use chrono::NaiveDate;

use super::fetch::Fetcher;
use super::import::{Importer, Loaded};
use super::input::{Contents, Input, Keys};
use super::order::{FutureLimit, Succession, explain_future, explain_gap, succession};
use super::remote_set::RemoteSet;
use super::report::SourceReport;
use super::settings::RegistrySource;
use super::source_state::{SourceState, VerifiedSet};
use crate::format::Purpose;
use crate::model::DomainName;
use crate::store::{Position, TotalsMismatch};
use crate::support::error::{Class, temporary};

/// Loads what is new of one chain. Its user holds the source's lock.
pub struct ChainFollower<'a, 'f> {
    pub source: &'a RegistrySource,
    pub keys: &'a Keys,
    pub future_limit: FutureLimit,
    /// None for whois-data sets, whose names have no TLD.
    pub tld: Option<&'a DomainName>,
    pub fetcher: &'a mut Fetcher<'f>,
    pub source_state: &'a mut SourceState,
    pub report: &'a mut SourceReport,
}

/// What one run has done with a chain's sets, by their names.
#[derive(Default)]
struct Progress {
    stamps: BTreeMap<String, String>,
    read: BTreeSet<String>,
    failed: BTreeSet<String>,
}

/// The sets that may be new to a database that stands at `day`, in the order in which to try them.
/// Those of that day come first, since the next builds on a re-issue of it. Each list is oldest first.
fn candidates<'a>(
    incremental: &'a [&RemoteSet],
    full: &'a [&RemoteSet],
    day: Option<NaiveDate>,
) -> impl Iterator<Item = &'a RemoteSet> {
    let split = |sets: &'a [&'a RemoteSet]| {
        let rest = &sets[sets.partition_point(|it| Some(it.day) < day)..];
        rest.split_at(rest.partition_point(|it| Some(it.day) == day))
    };
    let (same_day, later) = split(if day.is_some() { incremental } else { &[] });
    let (full_same_day, full_later) = split(full);
    let latest_first = full_later.chunk_by(|one, next| one.day == next.day).rev().flatten();
    same_day.iter().chain(full_same_day).chain(later).chain(latest_first).copied()
}

impl ChainFollower<'_, '_> {
    /// The `remote_sets` are the chain's own, oldest first.
    pub fn follow(mut self, remote_sets: &[&RemoteSet]) -> Result<()> {
        let current = RemoteSet::current(remote_sets).into_iter();
        let (whole, partial): (Vec<_>, Vec<_>) = current.partition(|it| it.incomplete().is_none());
        let (full, incremental): (Vec<&RemoteSet>, Vec<_>) =
            whole.iter().partition(|it| it.is_full);
        let mut progress = Progress::default();
        let mut position = self.position()?;
        'moved: loop {
            let day = position.as_ref().map(|last| self.future_limit.day_of(last));
            for remote in candidates(&incremental, &full, day) {
                if self.is_wanted(remote, position.as_ref(), &mut progress)? {
                    let loads = self.report.loaded.len();
                    self.try_set(remote, &mut progress)?;
                    let before = std::mem::replace(&mut position, self.position()?);
                    if before != position || self.report.loaded.len() > loads {
                        continue 'moved;
                    }
                }
            }
            break;
        }
        self.forget_sets_before(position.as_ref(), &whole);
        self.report_future_sets(&whole, &progress);
        if let Some(reason) = self.reason_to_wait(&whole, &partial, position.as_ref(), &progress) {
            self.report.fail(&temporary(reason));
        }
        Ok(())
    }

    /// Its name in the source's state.
    fn name(&self) -> String {
        self.tld.map(DomainName::to_string).unwrap_or_default()
    }

    fn position(&self) -> Result<Option<Position>> {
        let tld = self.tld.or(self.source_state.tlds.get("")).or(self.source.tld.as_ref());
        let positions = Position::all(&self.source.database)?;
        Ok(positions.into_iter().find(|position| Some(&position.tld) == tld))
    }

    fn is_ahead(&self, remote: &RemoteSet, position: Option<&Position>) -> bool {
        position.is_none_or(|last| remote.day > self.future_limit.day_of(last))
    }

    /// Whether a set is unread, or would now be loaded.
    fn is_wanted(
        &mut self,
        remote: &RemoteSet,
        position: Option<&Position>,
        progress: &mut Progress,
    ) -> Result<bool> {
        let name = &remote.set.name;
        if progress.failed.contains(name) {
            return Ok(false);
        }
        if !progress.stamps.contains_key(name) {
            progress.stamps.insert(name.clone(), self.fetcher.stamp(remote)?);
        }
        let seen =
            self.source_state.sets.get(name).filter(|seen| seen.stamp == progress.stamps[name]);
        // Two full sets of one instant would each follow the other for ever.
        Ok(seen.is_none_or(|seen| {
            succession(&seen.header, position, self.future_limit) == Succession::Next
                && !(seen.header.is_full() && progress.read.contains(name))
        }))
    }

    /// What is known of a set that has fallen behind is never needed, and years of it would add up.
    fn forget_sets_before(&mut self, position: Option<&Position>, whole: &[&RemoteSet]) {
        let Some(day) = position.map(|last| self.future_limit.day_of(last)) else { return };
        let sets = &mut self.source_state.sets;
        for RemoteSet { set, .. } in whole.iter().take_while(|remote| remote.day < day) {
            if sets
                .get(&set.name)
                .is_some_and(|seen| !self.future_limit.excludes(seen.header.as_of))
            {
                sets.remove(&set.name);
            }
        }
    }

    /// A set that fails is reported, and the next is tried. Only a failure of the source ends the run.
    fn try_set(&mut self, remote: &RemoteSet, progress: &mut Progress) -> Result<()> {
        let name = &remote.set.name;
        progress.read.insert(name.clone());
        let taken = self.fetcher.fetch(remote).and_then(|input| {
            match self.take(&remote.set.name, &input, &progress.stamps[name]) {
                Err(error) if input.lacks_a_part(self.keys) => Ok(Some(error)),
                taken => taken.map(|()| None),
            }
        });
        let error = match taken.with_context(|| format!("{name} was not loaded")) {
            Ok(None) => return Ok(()),
            Ok(Some(error)) => temporary(format!("{name} is not complete yet: {error:#}")),
            Err(error) if Class::of(&error) != Class::Failed => return Err(error),
            Err(_) if self.fetcher.has_moved(remote) => {
                return Err(temporary(format!("{name} was being replaced while it was fetched")));
            }
            Err(error) => error,
        };
        if error.is::<TotalsMismatch>() {
            self.source_state.mismatches.insert(self.name(), format!("{error:#}"));
        }
        self.report.fail(&error);
        progress.failed.insert(name.clone());
        Ok(())
    }

    /// Verifies a set, and loads it if it is the next one.
    fn take(&mut self, name: &str, input: &Input, stamp: &str) -> Result<()> {
        let source = self.source;
        let future_limit = self.future_limit;
        let mut issues =
            self.source_state.sets.get(name).map(|it| it.issues.clone()).unwrap_or_default();
        let mut verified = None;
        let mut is_reissue = false;
        let admit = |Contents { format, header, digest, .. }: &Contents,
                     position: Option<&Position>| {
            if let Some(tld) = source.tld.as_ref().filter(|tld| **tld != header.tld) {
                bail!("it is of .{}, and this source is for .{tld}", header.tld);
            }
            // Another sender's re-issue has the same date as the first, and only its text is new.
            is_reissue = !issues.is_empty() && !issues.contains(digest);
            issues.insert(digest.to_owned());
            verified = Some(header.clone());
            let has_other_content = |last: &Position| {
                header.id.is_empty()
                    || header.id != last.id
                    || !format.properties().chaining.has_content_ids()
            };
            Ok(match succession(header, position, future_limit) {
                Succession::Next => true,
                Succession::Same => is_reissue && position.is_some_and(has_other_content),
                Succession::Older | Succession::Gap | Succession::Future => false,
            })
        };
        let importer = Importer {
            database: &source.database,
            keys: self.keys,
            overrides: source.overrides,
            rules: &source.rules,
        };
        let loaded = importer.load(input, Purpose::Verify, admit)?;
        if loaded.loaded {
            self.source_state.mismatches.remove(&self.name());
            for seen in self.source_state.sets.values_mut() {
                seen.is_passed_over = true;
            }
            if is_reissue {
                self.report.notes.push(format!("{name} has been issued again"));
            }
            loaded.document.findings.warn(&format!("{}: {name}", source.label()));
            self.report.loaded.push(Loaded { name: name.to_owned(), ..loaded });
        }
        if let Some(header) = verified {
            self.source_state.tlds.insert(self.name(), header.tld.clone());
            let seen =
                VerifiedSet { stamp: stamp.to_owned(), header, issues, is_passed_over: false };
            self.source_state.sets.insert(name.to_owned(), seen);
        }
        Ok(())
    }

    /// A set from the future stays at the source, and never falls behind. It fails the run that
    /// finds it, and every run until a sound set has followed.
    fn report_future_sets(&mut self, whole: &[&RemoteSet], progress: &Progress) {
        for name in whole.iter().map(|remote| &remote.set.name) {
            let seen = self.source_state.sets.get(name);
            let Some(seen) = seen.filter(|it| self.future_limit.excludes(it.header.as_of)) else {
                continue;
            };
            let refusal = format!("{name} was not loaded: {}", explain_future(&seen.header));
            if seen.is_passed_over && !progress.read.contains(name) {
                tracing::warn!("{}: {refusal}", self.source.label());
            } else {
                self.report.fail(&anyhow!(refusal));
            }
        }
    }

    /// Why a set that is ahead of the database could not be loaded yet, if there is one.
    fn reason_to_wait(
        &self,
        whole: &[&RemoteSet],
        partial: &[&RemoteSet],
        position: Option<&Position>,
        progress: &Progress,
    ) -> Option<String> {
        if let Some(remote) = partial.iter().find(|it| self.is_ahead(it, position)) {
            return Some(format!("{} is not complete: {}", remote.set.name, remote.incomplete()?));
        }
        // A failure has been reported, and is the cause of any gap after it.
        if !progress.failed.is_empty() {
            return None;
        }
        let mut ahead = whole.iter().filter(|remote| self.is_ahead(remote, position));
        ahead.find_map(|RemoteSet { set, .. }| match self.source_state.sets.get(&set.name) {
            Some(VerifiedSet { header, .. }) => (succession(header, position, self.future_limit)
                == Succession::Gap)
                .then(|| format!("there is a gap: {}", explain_gap(header, position))),
            None => Some(format!("{} needs a full set before it, and there is none yet", set.name)),
        })
    }
}
