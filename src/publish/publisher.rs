//! The commands of a publisher, each of which takes the steps in their order.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZero;
use std::path::Path;
use std::thread;

use anyhow::{Context, Result};
use chrono::NaiveDate;
use crossbeam_channel::unbounded;
use xxhash_rust::xxh3::xxh3_64;

use super::archiving;
use super::build::LiveSnapshot;
use super::deliver::Delivery;
use super::feed::Feed;
use super::journal;
use super::ledger::Ledger;
use super::plan::{Confirmation, ExportRequest, Plan, SnapshotSource};
use super::report::{FeedReport, PublishReport};
use super::retention::Retention;
use super::run::Run;
use super::state::StateFolder;
use super::unused;
use super::withdraw::Withdrawal;
use crate::model::{DomainName, Timestamp};
use crate::snapshot::Snapshot;
use crate::store::Database;
use crate::support::error::{Class, SharedError, usage};
use crate::support::failure::{Failure, Stage};
use crate::support::text::some_of;
use crate::support::{cores, jobs, limits, retry};
use crate::transport::Connections;

/// The most servers that are delivered to at once. Beyond that, some share a thread.
const MOST_SERVERS: u64 = 32;

/// A registry's feeds, with all that publishing them needs.
#[derive(Clone)]
pub struct Publisher {
    pub database: Database,
    pub state: StateFolder,
    /// The feeds that this run is about.
    pub feeds: Vec<Feed>,
    /// Every feed of the configuration.
    pub configured: Vec<Feed>,
    /// Why a section for all TLDs may lack some of its feeds.
    pub unlisted: Vec<Failure>,
    /// The TLDs that are left out on purpose, if a section is for all the others.
    pub excepted: Option<BTreeSet<DomainName>>,
    /// How many of the machine's cores an export may use.
    pub cores: NonZero<usize>,
}

impl Publisher {
    /// Seals what is due, and tells `on_done` of each feed that has had its turn. A feed that fails
    /// does not stop the others: its error is in the report.
    pub fn export(
        &self,
        request: &ExportRequest,
        on_done: &(dyn Fn(&Feed) + Sync),
    ) -> Result<PublishReport> {
        self.seal(&self.run(), request, on_done)
    }

    /// The same, and delivers each feed while the next ones are sealed. The archives come last.
    pub fn export_and_deliver(&self, request: &ExportRequest) -> Result<PublishReport> {
        let run = &self.run();
        thread::scope(|scope| {
            let mut queues = BTreeMap::new();
            let mut workers = Vec::new();
            for feeds in self.by_queue().into_values() {
                let (queue, waiting) = unbounded();
                queues.extend(feeds.into_iter().map(|feed| (&feed.name, (feed, queue.clone()))));
                let work = move || run.deliver_each(waiting);
                workers.push(thread::Builder::new().spawn_scoped(scope, work)?);
            }
            let sealed = self.seal(run, request, &|done| {
                let (feed, queue) = &queues[&done.name];
                // Only a worker that has panicked takes nothing, and joining it says so.
                let _ = queue.send(*feed);
            });
            drop(queues);
            let join = |worker: thread::ScopedJoinHandle<_>| {
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            };
            let feeds = workers.into_iter().flat_map(join).collect();
            Ok(sealed?.and(PublishReport { feeds }).and(self.archive()))
        })
    }

    fn seal(
        &self,
        run: &Run,
        request: &ExportRequest,
        on_done: &(dyn Fn(&Feed) + Sync),
    ) -> Result<PublishReport> {
        let _turn = run.begin_sealing();
        let _lock = self.state.lock_export()?;
        self.limit_cores();
        let ledger = &mut Ledger::open(&self.state)?;
        let now = Timestamp::now();
        let mut reports: Vec<_> = self.feeds.iter().map(FeedReport::new).collect();
        let mut plans = Vec::new();
        let mut idle = Vec::new();
        for (feed, report) in self.feeds.iter().zip(&mut reports) {
            let plan =
                Plan::new(&self.state, ledger, feed, run.keys.party(feed), request, now, report);
            match report.attempt(Stage::Export, plan).flatten() {
                Some(plan) => plans.push((plan, report)),
                None => idle.push(feed),
            }
        }
        Confirmation::keep_to_reported(
            plans.iter_mut().map(|(plan, _)| &mut plan.confirmation).collect(),
        );
        // Every snapshot comes before any sealing, so that none waits for another feed's sets.
        self.take_snapshots(ledger, &mut plans, request);
        idle.into_iter().for_each(on_done);
        let day = plans.iter().map(|(plan, _)| plan.day).max();
        jobs::map(plans, self.cores.get(), |ledger, (plan, report)| {
            let sealed = Ledger::kept_in(ledger, &self.state).and_then(|ledger| {
                let sealed = run.seal(ledger, &plan, request, report);
                if plan.is_new || !report.sealed.is_empty() {
                    journal::update(&self.state, ledger, plan.feed, report);
                }
                sealed
            });
            report.attempt(Stage::Export, sealed);
            on_done(plan.feed);
        });
        // A mistyped --date says nothing about the feed's health.
        let mistyped = |report: &FeedReport| {
            request.date.is_some() && report.failures.iter().any(|f| f.class == Class::Usage)
        };
        for report in reports.iter().filter(|report| !mistyped(report)) {
            ledger.record(&report.feed, Stage::Export, &report.failures);
        }
        reports.extend(self.unlisted.iter().map(FeedReport::of_failure));
        let report = PublishReport { feeds: reports };
        self.prune(ledger, day);
        // Said with a day's sets, and not by each run that has nothing to do.
        if report.has_news() {
            let retired = self.retention().retired_feeds(ledger).unwrap_or_default();
            for retired in &retired {
                tracing::warn!("{retired}");
            }
            self.warn_of_unlisted_tlds(ledger);
            if let Err(error) = self.warn_of_unused_in_sealed(ledger, &report) {
                tracing::warn!("cannot count the unused objects: {error:#}");
            }
        }
        Ok(report)
    }

    /// With a section for all TLDs, one that has domains and no feed is an oversight.
    fn warn_of_unlisted_tlds(&self, ledger: &mut Ledger) {
        let mut read = || {
            Snapshot::open(&self.state.snapshot(ledger.next_snapshot()? - 1))?.top_level_domains()
        };
        if self.excepted.is_some()
            && let Some(warning) = read().ok().and_then(|tlds| self.uncovered(&tlds))
        {
            tracing::warn!("{warning}. Add a row to the relation zone, or an entry to except_tlds");
        }
    }

    /// Once for a run, however many of its feeds have sealed a set with such objects.
    fn warn_of_unused_in_sealed(&self, ledger: &mut Ledger, report: &PublishReport) -> Result<()> {
        let mut feeds = self.feeds.iter().zip(&report.feeds);
        let found = feeds.find(|(feed, it)| unused::is_undecided(feed) && !it.sealed.is_empty());
        let Some((feed, _)) = found else { return Ok(()) };
        let history = ledger.history(feed)?;
        let Some(newest) = history.editions.last() else { return Ok(()) };
        self.warn_of_unused(feed, &Snapshot::open(&self.state.snapshot(newest.snapshot.id))?)
    }

    fn warn_of_unused(&self, feed: &Feed, snapshot: &Snapshot) -> Result<()> {
        if let Some(warning) = unused::warning(feed, &self.tlds(), Some(snapshot))? {
            tracing::warn!("{}: {warning}", feed.section_label());
        }
        Ok(())
    }

    /// Every TLD that the configuration names.
    pub(super) fn tlds(&self) -> BTreeSet<DomainName> {
        let fed = self.configured.iter().map(|feed| &feed.tld);
        fed.chain(self.excepted.iter().flatten()).cloned().collect()
    }

    /// Says which of the `zones` no feed is for, if there are any.
    pub(super) fn uncovered(&self, zones: &BTreeSet<DomainName>) -> Option<String> {
        let fed = self.tlds();
        let above: BTreeSet<&str> = fed.iter().flat_map(DomainName::suffixes).collect();
        let others = zones.iter().filter(|zone| {
            !above.contains(&***zone) && !zone.suffixes().any(|it| fed.contains(it))
        });
        let others: Vec<_> = others.map(|zone| format!(".{zone}")).collect();
        (!others.is_empty()).then(|| format!("no feed covers {}", some_of(&others, 20)))
    }

    fn take_snapshots(
        &self,
        ledger: &mut Ledger,
        plans: &mut [(Plan, &mut FeedReport)],
        request: &ExportRequest,
    ) {
        let Self { database, state, configured, .. } = self;
        let source = SnapshotSource { database, state, configured };
        let mut by_cutoff = BTreeMap::<_, Vec<_>>::new();
        for (plan, report) in plans.iter_mut().filter(|(plan, _)| plan.is_new) {
            let cutoff = plan.feed.calendar.cutoff_of(plan.day);
            by_cutoff.entry(cutoff).or_default().push((&*plan, report));
        }
        for (cutoff, mut sharers) in by_cutoff.into_iter().rev() {
            let plans: Vec<_> = sharers.iter().map(|(plan, _)| *plan).collect();
            let begun = source.begin_editions(ledger, cutoff, &plans, request);
            let outcomes = begun.unwrap_or_else(|error| {
                let error = SharedError::from(error);
                plans.iter().map(|_| Err(error.clone().into())).collect()
            });
            for ((_, report), outcome) in sharers.iter_mut().zip(outcomes) {
                let notes = report.attempt(Stage::Export, outcome);
                report.notes.extend(notes.into_iter().flatten());
            }
        }
    }

    /// Sends what is sealed and has not arrived, to each server at once.
    pub fn deliver(&self) -> PublishReport {
        let run = self.run();
        let queues = self.by_queue();
        let delivered = jobs::map(queues.into_values().collect(), usize::MAX, |(), feeds| {
            run.deliver_each(feeds)
        });
        let all = PublishReport { feeds: self.feeds.iter().map(FeedReport::new).collect() };
        all.and(PublishReport { feeds: delivered.into_iter().flatten().collect() })
    }

    /// Gives each archive the delivered sets that it lacks.
    pub fn archive(&self) -> PublishReport {
        self.state.clear_abandoned_drill();
        archiving::update_all(&self.state, &self.feeds)
    }

    /// The feeds that are delivered one after another: those of one server, or of this machine.
    pub fn by_queue(&self) -> BTreeMap<String, Vec<&Feed>> {
        let servers: BTreeSet<_> =
            self.feeds.iter().map(|feed| feed.destination.server()).collect();
        let mut queues = BTreeMap::<_, Vec<_>>::new();
        for feed in &self.feeds {
            let server = feed.destination.server().unwrap_or_default();
            let is_many = servers.len() as u64 > MOST_SERVERS;
            let queue = if is_many {
                (xxh3_64(server.as_bytes()) % MOST_SERVERS).to_string()
            } else {
                server
            };
            queues.entry(queue).or_default().push(feed);
        }
        queues
    }

    /// Sends a delivered set once more. `name` is the set's, or that of one of its files.
    pub fn deliver_again(&self, name: &str) -> Result<PublishReport> {
        let mut ledger = Ledger::peek(&self.state)?;
        let mut found = Vec::new();
        for feed in &self.feeds {
            let Some(ledger) = &mut ledger else { break };
            let history = ledger.whole_history(feed).with_context(|| feed.label())?;
            if history.named(name).is_some() {
                found.push(feed);
            }
        }
        let feed = match found[..] {
            [feed] => feed,
            [] => {
                return Err(usage(format!("no set is named {name}. `noonday status` lists them")));
            }
            _ => {
                return Err(usage(format!(
                    "several feeds have a set {name}. Name one with --feed"
                )));
            }
        };
        let _lock = self.state.lock_delivery(&feed.name)?;
        let ledger = &mut Ledger::open(&self.state)?;
        let mut report = FeedReport::new(feed);
        let run = self.run();
        let history = ledger.whole_history(feed)?;
        let party = run.keys.party(feed);
        let sent = match history.named(name).filter(|issued| issued.set.delivered_at.is_some()) {
            Some(issued) => {
                let state = &self.state;
                let party = party.as_ref();
                let mut delivery = Delivery { state, ledger, feed, party, report: &mut report };
                let what = format!("{}: delivery", feed.label());
                retry::with_back_off(feed.retries, &what, || delivery.send_again(issued))
            }
            None => run.send_all(ledger, &mut Connections::default(), feed, &mut report),
        };
        report.attempt(Stage::Deliver, sent);
        journal::update(&self.state, ledger, feed, &mut report);
        Ok(PublishReport { feeds: vec![report] })
    }

    /// Takes `first` and every later day out of each feed's chain.
    pub fn withdraw(&self, first: NaiveDate) -> Result<Vec<Withdrawal>> {
        let _export = self.state.lock_export()?;
        limits::raise_open_files();
        let locks = self.feeds.iter().map(|feed| self.state.lock_delivery(&feed.name));
        let _deliveries = locks.collect::<Result<Vec<_>>>()?;
        let ledger = &mut Ledger::open(&self.state)?;
        let withdraw = |feed: &Feed| {
            Withdrawal::make(&self.state, ledger, feed, first).with_context(|| feed.label())
        };
        let withdrawals = self.feeds.iter().map(withdraw).collect::<Result<Vec<_>>>()?;
        self.prune(ledger, None);
        if withdrawals.iter().all(|withdrawal| withdrawal.days.is_empty()) {
            return Err(usage(format!("nothing was issued on {first} or after it")));
        }
        Ok(withdrawals)
    }

    /// Writes each feed's full set of the current data to `out`, or with several feeds to a folder
    /// of its name there. It leaves the ledger alone.
    pub fn one_off(
        &self,
        out: &Path,
        plain: bool,
        date: Option<NaiveDate>,
    ) -> Result<PublishReport> {
        let run = self.run();
        let keys = |feed: &Feed| {
            (!plain)
                .then(|| run.keys.load(feed, self.cores))
                .transpose()
                .with_context(|| feed.label())
        };
        let keys = self.feeds.iter().map(keys).collect::<Result<Vec<_>>>()?;
        self.limit_cores();
        let snapshot = LiveSnapshot::take(&self.database, &self.state, &self.feeds)?;
        if let Some(feed) = self.feeds.iter().find(|feed| unused::is_undecided(feed)) {
            self.warn_of_unused(feed, snapshot.snapshot())?;
        }
        let feeds: Vec<_> = self.feeds.iter().zip(&keys).collect();
        let mut feeds = jobs::map(feeds, self.cores.get(), |(), (feed, keys)| {
            let folder = if self.feeds.len() == 1 && feed.section.is_none() {
                out.to_owned()
            } else {
                out.join(&feed.name)
            };
            snapshot.write_full_set(
                feed,
                date,
                keys.as_ref().and_then(|keys| keys.sealer.as_ref()),
                &folder,
            )
        });
        feeds.extend(self.unlisted.iter().map(FeedReport::of_failure));
        Ok(PublishReport { feeds })
    }

    fn run(&self) -> Run<'_> {
        Run::new(self.retention(), &self.feeds, self.cores)
    }

    pub(super) fn retention(&self) -> Retention<'_> {
        Retention { state: &self.state, configured: &self.configured }
    }

    fn prune(&self, ledger: &mut Ledger, day: Option<NaiveDate>) {
        if let Err(error) = self.retention().prune_working_files(ledger, day) {
            tracing::warn!("cannot remove old snapshots: {error:#}");
        }
    }

    /// A set matters more than the setting, so a refusal is only a warning.
    fn limit_cores(&self) {
        if let Err(error) = cores::restrict_to(self.cores) {
            tracing::warn!("{error:#}");
        }
    }
}
