//! The sets of one chain at a source, as documents that a copy can be built from.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, anyhow};

use super::fetch::Fetcher;
use super::reading::{Content, Decision, Extent, Reading, Setup};
use super::settings::RegistrySource;
use crate::format::escrow::Obstacle;
use crate::format::{Purpose, Sink, registry};
use crate::model::{DomainName, Timestamp};
use crate::receive::chain::{Admission, Candidate, order};
use crate::receive::copier::Documents;
use crate::receive::examine::{Examination, Examiner, Inventories, Unopened};
use crate::receive::input::{Input, Opened};
use crate::receive::remote_set::RemoteSet;
use crate::store::{Database, Load, TotalsMismatch};
use crate::support::error::{Class, Fault, temporary};
use crate::support::findings::Findings;
use crate::support::text::counted;

/// A registry with fewer domains than this may lose most of them on an ordinary day.
const LEAST_DOMAINS: u64 = 10;

/// One chain's sets, with what this run and earlier ones have read of them.
pub struct Inbox<'a, 'f> {
    pub source: &'a RegistrySource,
    /// By name.
    pub sets: BTreeMap<&'a str, &'a RemoteSet>,
    pub fetcher: &'a mut Fetcher<'f>,
    pub examiner: Examiner<'a>,
    pub readings: &'a mut BTreeMap<String, Reading>,
    pub setup: Setup,
    /// The names of those that were read in this run.
    pub fresh: BTreeSet<String>,
    /// By name: those that could not be read for a reason that may be gone by the next run.
    pub unread: BTreeMap<String, anyhow::Error>,
    /// By name: why one that was read may not be applied.
    pub refusals: BTreeMap<String, Refusal>,
}

/// Why a set that has been read is kept out of every chain.
#[derive(Clone)]
pub enum Refusal {
    /// Something in it cannot be loaded.
    Unloadable(String),
    Obstacle(Obstacle),
    /// Most domains are gone, and no person has said yet whether that is right.
    Loss(String),
    /// A person has said that it is not.
    Rejected,
}

impl Refusal {
    pub fn error(&self, name: &str) -> anyhow::Error {
        let cause = match self.clone() {
            Self::Obstacle(Obstacle::Totals(difference)) => TotalsMismatch(difference).into(),
            Self::Unloadable(what) | Self::Obstacle(Obstacle::Duplicate(what)) => anyhow!(what),
            Self::Loss(what) => {
                anyhow!("{what}. If that is right, run `noonday receive --confirm-deletions`")
            }
            Self::Rejected => anyhow!("it has been rejected"),
        };
        Fault::Theirs.blame(cause).context(format!("{name} was not loaded"))
    }
}

impl Inbox<'_, '_> {
    /// Whether a set's files are those that were read, and would give the same. Only one that
    /// `may_be_loaded` is worth fetching a sample of.
    pub fn is_read(&mut self, remote: &RemoteSet, may_be_loaded: bool) -> Result<bool> {
        let Some(reading) = self.readings.get(&remote.set.name) else { return Ok(false) };
        let has_inventory = |it: &Examination| {
            !remote.format.properties().is_escrowed || self.examiner.has_inventory(&it.identity)
        };
        Ok(reading.stamp == self.fetcher.stamp(remote)
            && reading.holds_under(&self.setup)
            && reading.examination().is_none_or(has_inventory)
            && (!may_be_loaded || reading.sample == self.fetcher.sample(remote)?))
    }

    /// Reads a set. With a `database` it is staged there, and comes back if it can be offered.
    /// Only a failure of the source or of the database is an error.
    pub fn read_set(
        &mut self,
        remote: &RemoteSet,
        database: Option<&Database>,
    ) -> Result<Option<(Load, Opened)>> {
        let name = &remote.set.name;
        self.fresh.insert(name.clone());
        let sample = self.fetcher.sample(remote)?;
        if let Some(reason) = remote.incomplete() {
            let extent = Extent::Incomplete;
            let content = Content::Unopened { fault: Fault::Transit, reason, extent, report: None };
            self.remember(remote, sample, content);
            return Ok(None);
        }
        let input = match self.fetcher.fetch(remote) {
            Err(error) if Class::of(&error) == Class::Failed => {
                return self.postpone(remote, error);
            }
            input => input.with_context(|| format!("{name} was not loaded"))?,
        };
        // Only the keys that open this set are to be recorded with it.
        self.examiner.keys.opener.take_used();
        let mut load = database.map(Load::begin).transpose()?;
        let examine =
            |sink: &mut Sink| self.examiner.examine(name, &input, Inventories::Keep, sink);
        let examined = match &mut load {
            Some(load) => load.fill(|sink| Ok(examine(sink)))?,
            None => examine(&mut |_| Ok(())),
        };
        self.record_set(remote, &input, examined.as_ref().ok());
        let unopened = match examined {
            Ok((examination, opened)) => match self.stranger(remote, &opened.identity.header.tld) {
                None => {
                    self.remember(remote, sample, Content::Opened(Box::new(examination)));
                    return Ok(load.zip(Some(opened)));
                }
                Some(error) => Unopened { error: Fault::Theirs.blame(error), report: None },
            },
            Err(unopened) => unopened,
        };
        self.note_unopened(remote, sample, &input, unopened)
    }

    /// An error if a set is of another TLD than it was sent for.
    fn stranger(&self, remote: &RemoteSet, tld: &DomainName) -> Option<anyhow::Error> {
        match (&self.source.tld, &remote.name.tld) {
            (Some(own), _) if own != tld => {
                Some(anyhow!("it is of .{tld}, and this source is for .{own}"))
            }
            (_, Some(named)) if named != tld => {
                Some(anyhow!("it is of .{tld}, and is named for .{named}"))
            }
            _ => None,
        }
    }

    fn note_unopened<T>(
        &mut self,
        remote: &RemoteSet,
        sample: String,
        input: &Input,
        Unopened { error, report }: Unopened,
    ) -> Result<Option<T>> {
        let Some(fault) = Fault::blamed(&error).filter(|_| Class::of(&error) == Class::Failed)
        else {
            return self.postpone(remote, error);
        };
        if self.fetcher.has_moved(remote) {
            return self.postpone(remote, temporary("it was being replaced while it was fetched"));
        }
        let extent = match fault {
            Fault::Ours => Extent::Whole,
            _ if input.lacks_a_part(self.examiner.keys) => Extent::Incomplete,
            _ if input.may_be_growing() => Extent::Truncated,
            _ => Extent::Whole,
        };
        let reason = format!("{error:#}");
        let report = report.map(|report| *report);
        self.remember(remote, sample, Content::Unopened { fault, reason, extent, report });
        Ok(None)
    }

    fn postpone<T>(&mut self, remote: &RemoteSet, error: anyhow::Error) -> Result<Option<T>> {
        let name = &remote.set.name;
        self.readings.remove(name);
        self.unread.insert(name.clone(), error.context(format!("{name} was not loaded")));
        Ok(None)
    }

    pub fn remember(&mut self, remote: &RemoteSet, sample: String, content: Content) {
        let now = Timestamp::now();
        let stamp = self.fetcher.stamp(remote);
        let same = self
            .readings
            .remove(&remote.set.name)
            .filter(|old| old.stamp == stamp && old.sample == sample);
        // A word on a set that did not open says nothing of what it turns out to hold.
        let is_opened = matches!(content, Content::Opened(_));
        let alike = same.as_ref().filter(|old| old.examination().is_some() == is_opened);
        let reading = Reading {
            name: remote.name.clone(),
            stamp,
            sample,
            setup: self.setup.clone(),
            modified: self.fetcher.modified(remote).unwrap_or(now),
            first_seen: same.as_ref().map_or(now, |old| old.first_seen),
            read_at: now,
            content,
            decision: alike.and_then(|old| old.decision),
            was_admitted: false,
            is_passed_over: false,
        };
        self.readings.insert(remote.set.name.clone(), reading);
    }

    /// How a deposit's total of domains has fallen to less than half of that of the one before.
    fn loss(&self, examination: &Examination) -> Option<String> {
        let header = &examination.identity.header;
        let admitted =
            self.readings.values().filter(|it| it.was_admitted).filter_map(Reading::examination);
        let earlier =
            admitted.filter(|it| order(&it.identity.header) < order(header) && !it.is_misdated);
        let before = earlier.max_by_key(|it| order(&it.identity.header))?;
        let (had, has) = (before.domains?, examination.domains?);
        (had >= LEAST_DOMAINS && has < had.div_ceil(2)).then(|| {
            let had = counted(had, "domain");
            format!(
                "the registry had {had} on {}, and has {has} by this deposit",
                before.identity.header.day
            )
        })
    }

    fn refusal(
        &mut self,
        chain: &[&Candidate],
        last: &Candidate,
    ) -> Result<(Admission, Option<Refusal>)> {
        let is_escrowed =
            registry::named(&last.header().format).is_some_and(|it| it.properties().is_escrowed);
        let judgement = if is_escrowed { self.examiner.judge(chain)? } else { None };
        let admission = match &judgement {
            Some(judgement) if judgement.obstacle.is_none() => Admission::Sound,
            _ => Admission::Unchecked,
        };
        let Some(reading) = self.readings.get(&last.name) else { return Ok((admission, None)) };
        let Some(examination) = reading.examination() else { return Ok((admission, None)) };
        let overrides = self.source.overrides;
        // For a recipient who gives no verdict, the database says what it takes.
        let is_agent = self.source.agent.is_some() && is_escrowed;
        let obstacle = judgement.and_then(|judgement| judgement.obstacle).filter(|obstacle| {
            is_agent && !(overrides.ignore_counts && matches!(obstacle, Obstacle::Totals(_)))
        });
        let is_undecided = is_agent && reading.decision.is_none() && last.loaded_at.is_none();
        let refusal = if reading.decision == Some(Decision::Rejected) {
            Some(Refusal::Rejected)
        } else if let Some(what) = &examination.unloadable {
            Some(Refusal::Unloadable(what.clone()))
        } else if let Some(obstacle) = obstacle {
            Some(Refusal::Obstacle(obstacle))
        } else {
            self.loss(examination).filter(|_| is_undecided).map(Refusal::Loss)
        };
        Ok((admission, refusal))
    }
}

impl Documents for Inbox<'_, '_> {
    fn candidates(&self, tld: &DomainName) -> Vec<Candidate> {
        let opened = self.readings.iter().filter_map(|(name, it)| Some((name, it.examination()?)));
        let own = opened.filter(|(_, examination)| examination.identity.header.tld == *tld);
        own.map(|(name, it)| it.candidate(name, self.sets.contains_key(name.as_str()))).collect()
    }

    fn admit(&mut self, chain: &[&Candidate]) -> Result<Admission> {
        let last = chain.last().context("the chain is empty")?;
        let (admission, mut refusal) = self.refusal(chain, last)?;
        self.refusals.remove(&last.name);
        let is_confirmed = |it: &mut Refusal| {
            matches!(it, Refusal::Loss(_)) && self.source.overrides.confirm_deletions
        };
        let is_confirmed = refusal.take_if(is_confirmed).is_some();
        if is_confirmed {
            self.record_confirmation(&last.name);
        }
        let Some(reading) = self.readings.get_mut(&last.name) else { return Ok(admission) };
        if is_confirmed {
            reading.decision = Some(Decision::Confirmed);
        }
        reading.was_admitted = refusal.is_none() || last.loaded_at.is_some();
        Ok(match refusal {
            Some(refusal) => {
                self.refusals.insert(last.name.clone(), refusal);
                Admission::Refused
            }
            None => admission,
        })
    }

    fn read(&mut self, name: &str, sink: &mut Sink) -> Result<Opened> {
        let remote = self.sets.get(name).context("its files are gone")?;
        let findings = Findings::default().under(self.examiner.rules);
        self.fetcher.fetch(remote)?.read(self.examiner.keys, Purpose::Verify, findings, sink)
    }
}
