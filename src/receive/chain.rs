//! Following one chain of a source: the deposits of one TLD, or its whois-data sets.
//!
//! A chain moves by the next incremental set for as long as there is one, and otherwise by the
//! latest full set that is ahead of the database. Names only suggest what to fetch: what is loaded
//! is decided by the signed content, inside the load's own transaction.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, anyhow, bail};

use super::fetch::Fetcher;
use super::import::{Importer, Loaded};
use super::input::{Contents, Input, Keys};
use super::memory::{Memory, Seen};
use super::offer::Offer;
use super::order::{Horizon, Verdict, explain_future, explain_gap, judge};
use super::report::SourceReport;
use super::settings::Source;
use crate::format::Purpose;
use crate::model::DomainName;
use crate::store::{Position, TotalsMismatch};
use crate::support::error::{Class, temporary};

/// Loads what is new of one chain. Its user holds the source's lock.
pub struct ChainFollower<'a, 'f> {
    pub source: &'a Source,
    pub keys: &'a Keys,
    pub horizon: Horizon,
    /// None for whois-data sets, whose names have no TLD.
    pub tld: Option<&'a DomainName>,
    pub fetcher: &'a mut Fetcher<'f>,
    pub memory: &'a mut Memory,
    pub report: &'a mut SourceReport,
}

/// What one run has done with a chain's sets, by their names.
#[derive(Default)]
struct Progress {
    stamps: BTreeMap<String, String>,
    read: BTreeSet<String>,
    failed: BTreeSet<String>,
}

impl ChainFollower<'_, '_> {
    pub fn follow(mut self, offers: &[Offer]) -> Result<()> {
        let own = offers.iter().filter(|offer| {
            offer.tld.as_ref() == self.tld && !offers.iter().any(|other| offer.yields_to(other))
        });
        let (mut whole, partial): (Vec<_>, Vec<_>) =
            own.partition(|offer| offer.incomplete().is_none());
        let (mut progress, mut position) = (Progress::default(), self.position()?);
        while let Some(offer) = self.choose(&mut whole, position.as_ref(), &mut progress)? {
            self.try_set(offer, &mut progress)?;
            position = self.position()?;
        }
        self.report_future_sets(&whole, &progress);
        if let Some(reason) = self.reason_to_wait(&whole, &partial, position.as_ref(), &progress) {
            self.report.fail(&temporary(reason));
        }
        Ok(())
    }

    /// Its name in the source's memory.
    fn name(&self) -> String {
        self.tld.map(DomainName::to_string).unwrap_or_default()
    }

    fn position(&self) -> Result<Option<Position>> {
        let tld = self.tld.or(self.memory.tlds.get("")).or(self.source.tld.as_ref());
        let positions = Position::all(&self.source.database)?;
        Ok(positions.into_iter().find(|position| Some(&position.tld) == tld))
    }

    fn is_ahead(&self, offer: &Offer, position: Option<&Position>) -> bool {
        position.is_none_or(|last| offer.day > self.horizon.day_of(last))
    }

    /// The set to read next, if any is unread or would now be loaded.
    fn choose<'o>(
        &mut self,
        whole: &mut [&'o Offer],
        position: Option<&Position>,
        progress: &mut Progress,
    ) -> Result<Option<&'o Offer>> {
        // A re-issue of the day that is loaded comes first, since the next day builds on it.
        whole.sort_by_key(|offer| {
            (self.is_ahead(offer, position), offer.is_full.then_some(Reverse(offer.day)), offer.day)
        });
        let horizon = self.horizon;
        let may_be_new = |offer: &Offer| {
            position.map_or(offer.is_full, |last| offer.day >= horizon.day_of(last))
        };
        for offer in whole.iter().filter(|offer| may_be_new(offer)) {
            let name = &offer.set.name;
            if progress.failed.contains(name) {
                continue;
            }
            if !progress.stamps.contains_key(name) {
                progress.stamps.insert(name.clone(), self.fetcher.stamp(offer)?);
            }
            let seen =
                self.memory.sets.get(name).filter(|seen| seen.stamp == progress.stamps[name]);
            // Two full sets of one instant would each follow the other for ever.
            let is_next = |seen: &Seen| {
                judge(&seen.heading, position, horizon) == Verdict::Next
                    && !(seen.heading.is_full() && progress.read.contains(name))
            };
            if seen.is_none_or(is_next) {
                return Ok(Some(offer));
            }
        }
        Ok(None)
    }

    /// A set that fails is reported, and the next is tried. Only a failure of the source ends the run.
    fn try_set(&mut self, offer: &Offer, progress: &mut Progress) -> Result<()> {
        let name = &offer.set.name;
        progress.read.insert(name.clone());
        let taken = self.fetcher.fetch(offer).and_then(|input| {
            match self.take(&offer.set.name, &input, &progress.stamps[name]) {
                Err(error) if input.lacks_a_part(self.keys) => Ok(Some(error)),
                taken => taken.map(|()| None),
            }
        });
        let error = match taken.with_context(|| format!("{name} was not loaded")) {
            Ok(None) => return Ok(()),
            Ok(Some(error)) => temporary(format!("{name} is not complete yet: {error:#}")),
            Err(error) if Class::of(&error) != Class::Failed => return Err(error),
            Err(_) if self.fetcher.has_moved(offer) => {
                return Err(temporary(format!("{name} was being replaced while it was fetched")));
            }
            Err(error) => error,
        };
        if error.is::<TotalsMismatch>() {
            self.memory.mismatches.insert(self.name(), format!("{error:#}"));
        }
        self.report.fail(&error);
        progress.failed.insert(name.clone());
        Ok(())
    }

    /// Verifies a set, and loads it if it is the next one.
    fn take(&mut self, name: &str, input: &Input, stamp: &str) -> Result<()> {
        let (source, horizon) = (self.source, self.horizon);
        let mut issues = self.memory.sets.get(name).map(|it| it.issues.clone()).unwrap_or_default();
        let (mut verified, mut is_reissue) = (None, false);
        let admit = |Contents { format, heading, digest, .. }: &Contents,
                     position: Option<&Position>| {
            if let Some(tld) = source.tld.as_ref().filter(|tld| **tld != heading.tld) {
                bail!("it is of .{}, and this source is for .{tld}", heading.tld);
            }
            // Another sender's re-issue has the same date as the first, and only its text is new.
            is_reissue = !issues.is_empty() && !issues.contains(digest);
            issues.insert(digest.to_owned());
            verified = Some(heading.clone());
            let has_other_content = |last: &Position| {
                heading.id.is_empty() || heading.id != last.id || !format.has_content_ids()
            };
            Ok(match judge(heading, position, horizon) {
                Verdict::Next => true,
                Verdict::Same => is_reissue && position.is_some_and(has_other_content),
                Verdict::Older | Verdict::Gap | Verdict::Future => false,
            })
        };
        let importer =
            Importer { database: &source.database, keys: self.keys, overrides: source.overrides };
        let loaded = importer.load(input, Purpose::Receive, admit)?;
        if loaded.loaded {
            self.memory.mismatches.remove(&self.name());
            self.memory.sets.values_mut().for_each(|seen| seen.is_passed_over = true);
            self.report.notes.extend(is_reissue.then(|| format!("{name} has been issued again")));
            loaded.document.findings.warn(&format!("{}: {name}", source.label()));
            self.report.loaded.push(Loaded { name: name.to_owned(), ..loaded });
        }
        if let Some(heading) = verified {
            self.memory.tlds.insert(self.name(), heading.tld.clone());
            let seen = Seen { stamp: stamp.to_owned(), heading, issues, is_passed_over: false };
            self.memory.sets.insert(name.to_owned(), seen);
        }
        Ok(())
    }

    /// A set from the future stays at the source, and never falls behind. It fails the run that
    /// finds it, and every run until a sound set has followed.
    fn report_future_sets(&mut self, whole: &[&Offer], progress: &Progress) {
        for name in whole.iter().map(|offer| &offer.set.name) {
            let seen = self.memory.sets.get(name);
            let Some(seen) = seen.filter(|it| self.horizon.excludes(it.heading.as_of)) else {
                continue;
            };
            let refusal = format!("{name} was not loaded: {}", explain_future(&seen.heading));
            match seen.is_passed_over && !progress.read.contains(name) {
                true => tracing::warn!("{}: {refusal}", self.source.label()),
                false => self.report.fail(&anyhow!(refusal)),
            }
        }
    }

    /// Why a set that is ahead of the database could not be loaded yet, if there is one.
    fn reason_to_wait(
        &self,
        whole: &[&Offer],
        partial: &[&Offer],
        position: Option<&Position>,
        progress: &Progress,
    ) -> Option<String> {
        if let Some(offer) = partial.iter().find(|it| self.is_ahead(it, position)) {
            return Some(format!("{} is not complete: {}", offer.set.name, offer.incomplete()?));
        }
        // A failure has been reported, and is the cause of any gap after it.
        if !progress.failed.is_empty() {
            return None;
        }
        let mut ahead = whole.iter().filter(|offer| self.is_ahead(offer, position));
        ahead.find_map(|Offer { set, .. }| match self.memory.sets.get(&set.name) {
            Some(Seen { heading, .. }) => (judge(heading, position, self.horizon) == Verdict::Gap)
                .then(|| format!("there is a gap: {}", explain_gap(heading, position))),
            None => Some(format!("{} needs a full set before it, and there is none yet", set.name)),
        })
    }
}
