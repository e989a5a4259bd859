//! The commands of a publisher, each of which takes the steps in their order.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::path::Path;

use anyhow::{Context, Result, bail};
use chrono::NaiveDate;

use super::build::{EditionSealer, LiveSnapshot};
use super::deliver::{self, Delivery, Restart};
use super::feed::Feed;
use super::keys::{self, FeedKeys, Signing};
use super::ledger::Ledger;
use super::plan::{ExportRequest, Plan, SnapshotSource};
use super::report::{FeedReport, Report};
use super::retention::Retention;
use super::state::StateFolder;
use super::withdraw::Withdrawal;
use crate::model::Timestamp;
use crate::store::Database;
use crate::support::error::{Class, Stage, usage};
use crate::support::{cores, retry};

/// Ends a contest for names with another host, or with a destination that cannot be listed.
const MOST_RESTARTS: usize = 16;

/// A registry's feeds, with all that publishing them needs.
#[derive(Clone)]
pub struct Publisher {
    pub database: Database,
    pub state: StateFolder,
    pub signing: Option<Signing>,
    /// The feeds that this run is about.
    pub feeds: Vec<Feed>,
    /// Every feed of the configuration.
    pub configured: Vec<Feed>,
    /// How many of the machine's cores an export may use.
    pub cores: NonZero<usize>,
}

impl Publisher {
    /// Seals what is due. A feed that fails does not stop the others: its error is in the report.
    pub fn export(&self, request: &ExportRequest) -> Result<Report> {
        let _lock = self.state.lock_export()?;
        self.limit_cores();
        let (ledger, now) = (&mut Ledger::open(&self.state)?, Timestamp::now());
        let mut reports: Vec<_> = self.feeds.iter().map(FeedReport::new).collect();
        let mut plans = Vec::new();
        for (feed, report) in self.feeds.iter().zip(&mut reports) {
            let plan = Plan::new(&self.state, ledger, feed, request, now, report);
            plans.extend(report.attempt(Stage::Export, plan).flatten().map(|plan| (plan, report)));
        }
        // Every snapshot comes before any sealing, so that none waits for another feed's sets.
        self.take_snapshots(ledger, &mut plans, request);
        for (plan, report) in &mut plans {
            let sealed = self.seal(ledger, plan, request, report);
            report.attempt(Stage::Export, sealed);
        }
        let day = plans.iter().map(|(plan, _)| plan.day).max();
        // A mistyped --date says nothing about the feed's health.
        let mistyped = |report: &FeedReport| {
            request.date.is_some() && report.failures.iter().any(|f| f.class == Class::Usage)
        };
        for report in reports.iter().filter(|report| !mistyped(report)) {
            ledger.record(&report.feed, Stage::Export, &report.failures);
        }
        let report = Report { feeds: reports };
        self.prune(ledger, day);
        // Said with a day's sets, and not by each run that has nothing to do.
        if report.has_news() {
            let retired = self.retention().retired_feeds(ledger).unwrap_or_default();
            retired.iter().for_each(|retired| tracing::warn!("{retired}"));
        }
        Ok(report)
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
            if let Err(error) = source.begin_editions(ledger, cutoff, &plans, request) {
                for (_, report) in &mut sharers {
                    report.attempt::<()>(Stage::Export, Err(Class::of(&error).error(&error)));
                }
            }
        }
    }

    fn seal(
        &self,
        ledger: &mut Ledger,
        &Plan { feed, day, .. }: &Plan,
        request: &ExportRequest,
        report: &mut FeedReport,
    ) -> Result<()> {
        let (mut day, mut request) = (day, request.clone());
        // Where the day has failed to get its snapshot, the days before it can still go out.
        if !report.failures.is_empty() {
            let history = ledger.history(feed)?;
            let owed = history.owed().filter(|it| it.day < day && it.held.is_empty()).last();
            let Some(owed) = owed else { return Ok(()) };
            (day, request) = (owed.day, ExportRequest::default());
        }
        let keys = &self.keys(feed)?;
        EditionSealer { state: &self.state, ledger, feed, keys, report }.seal_up_to(day, &request)
    }

    /// Sends what is sealed and has not arrived.
    pub fn deliver(&self) -> Report {
        let feeds = self.feeds.iter().map(|feed| {
            let mut report = FeedReport::new(feed);
            let sent = self.deliver_feed(feed, &mut report);
            report.attempt(Stage::Deliver, sent);
            report
        });
        Report { feeds: feeds.collect() }
    }

    fn deliver_feed(&self, feed: &Feed, report: &mut FeedReport) -> Result<()> {
        let _lock = self.state.lock_delivery(&feed.name)?;
        let ledger = &mut Ledger::open(&self.state)?;
        let sent = self.send_all(ledger, feed, report);
        report.attempt(Stage::Deliver, sent);
        ledger.record(&feed.name, Stage::Deliver, &report.failures);
        deliver::report_all(&self.state, ledger, feed, report)?;
        if let Err(error) = self.retention().prune_sets(ledger, feed) {
            tracing::warn!("{}: cannot remove old sets: {error:#}", feed.label());
        }
        Ok(())
    }

    fn send_all(&self, ledger: &mut Ledger, feed: &Feed, report: &mut FeedReport) -> Result<()> {
        let (state, party) = (&self.state, keys::party(feed));
        party.iter().try_for_each(|party| ledger.assume_party(feed, party))?;
        let what = format!("{}: delivery", feed.label());
        for _ in 0..MOST_RESTARTS {
            let mut delivery = Delivery { state, ledger, feed, party: party.as_ref(), report };
            match retry::with_back_off(feed.retries, &what, || delivery.send_all())? {
                Some(restart) => self
                    .seal_again(ledger, feed, &restart, report)
                    .with_context(|| format!("{}, and a new chain has to start", restart.reason))?,
                None => return Ok(()),
            }
        }
        bail!("its sets were sealed again {MOST_RESTARTS} times, and the destination has others")
    }

    fn seal_again(
        &self,
        ledger: &mut Ledger,
        feed: &Feed,
        restart: &Restart,
        report: &mut FeedReport,
    ) -> Result<()> {
        let (_lock, keys) = (self.state.lock_export()?, &self.keys(feed)?);
        tracing::warn!("{}: {}. The sets that wait are sealed again", feed.label(), restart.reason);
        let Some(day) = restart.apply(ledger, feed)? else { return Ok(()) };
        let mut sealer = EditionSealer { state: &self.state, ledger, feed, keys, report };
        sealer.seal_up_to(day, &ExportRequest::default())
    }

    /// Sends a delivered set once more. `name` is the set's, or that of one of its files.
    pub fn deliver_again(&self, name: &str) -> Result<Report> {
        let mut ledger = Ledger::peek(&self.state)?;
        let mut found = Vec::new();
        for feed in &self.feeds {
            let Some(ledger) = &mut ledger else { break };
            let history = ledger.history(feed).with_context(|| feed.label())?;
            found.extend(history.named(name).is_some().then_some(feed));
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
        let (ledger, mut report) = (&mut Ledger::open(&self.state)?, FeedReport::new(feed));
        let (history, party) = (ledger.history(feed)?, keys::party(feed));
        let sent = match history.named(name).filter(|issued| issued.set.delivered_at.is_some()) {
            Some(issued) => {
                let (state, party) = (&self.state, party.as_ref());
                let mut delivery = Delivery { state, ledger, feed, party, report: &mut report };
                let what = format!("{}: delivery", feed.label());
                retry::with_back_off(feed.retries, &what, || delivery.send_again(issued))
            }
            None => self.send_all(ledger, feed, &mut report),
        };
        report.attempt(Stage::Deliver, sent);
        Ok(Report { feeds: vec![report] })
    }

    /// Takes `first` and every later day out of each feed's chain.
    pub fn withdraw(&self, first: NaiveDate) -> Result<Vec<Withdrawal>> {
        let _export = self.state.lock_export()?;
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
    pub fn one_off(&self, out: &Path, plain: bool, date: Option<NaiveDate>) -> Result<Report> {
        let keys = |feed: &Feed| {
            (!plain).then(|| self.keys(feed)).transpose().with_context(|| feed.label())
        };
        let keys = self.feeds.iter().map(keys).collect::<Result<Vec<_>>>()?;
        self.limit_cores();
        let snapshot = LiveSnapshot::take(&self.database, &self.state, &self.feeds)?;
        let feeds = self.feeds.iter().zip(&keys).map(|(feed, keys)| {
            let folder = if self.feeds.len() == 1 { out.to_owned() } else { out.join(&feed.name) };
            snapshot.write_full_set(feed, date, keys.as_ref().map(|keys| &keys.sealer), &folder)
        });
        Ok(Report { feeds: feeds.collect() })
    }

    pub(super) fn keys(&self, feed: &Feed) -> Result<FeedKeys> {
        FeedKeys::load(self.signing.as_ref(), feed, self.cores)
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
