//! One run's work on each of its feeds, with what those share. Many threads take part in it.

use std::num::NonZero;
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, bail};

use super::archiving;
use super::build::{EditionSealer, Snapshots};
use super::deliver::{self, Delivery, Restart, SilentServers};
use super::feed::Feed;
use super::journal;
use super::keys::KeyFiles;
use super::ledger::Ledger;
use super::plan::{Confirmation, ExportRequest, Plan};
use super::report::FeedReport;
use super::retention::Retention;
use super::verdict::Inquiry;
use crate::support::failure::Stage;
use crate::transport::Connections;

/// Ends a contest for names with another host, or with a destination that cannot be listed.
const MOST_RESTARTS: usize = 16;

/// What the feeds of one run share.
pub struct Run<'a> {
    retention: Retention<'a>,
    cores: NonZero<usize>,
    pub keys: KeyFiles,
    snapshots: Snapshots,
    silent: SilentServers,
    /// Held with the export lock, which other threads of this run then wait for.
    sealing: Mutex<()>,
}

/// What one thread keeps from each feed that it delivers to the next.
#[derive(Default)]
struct DeliveryWorker {
    ledger: Option<Ledger>,
    connections: Connections,
}

impl<'a> Run<'a> {
    pub fn new(retention: Retention<'a>, feeds: &[Feed], cores: NonZero<usize>) -> Self {
        Self {
            retention,
            cores,
            keys: KeyFiles::default(),
            snapshots: Snapshots::new(feeds),
            silent: SilentServers::default(),
            sealing: Mutex::default(),
        }
    }

    /// Waits until no other feed holds this guard.
    pub fn begin_sealing(&self) -> MutexGuard<'_, ()> {
        self.sealing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes and records the sets that a feed owes, and delivers none.
    pub fn seal(
        &self,
        ledger: &mut Ledger,
        plan: &Plan,
        request: &ExportRequest,
        report: &mut FeedReport,
    ) -> Result<()> {
        let Plan { feed, mut day, ref confirmation, .. } = *plan;
        let mut request = request.clone();
        // Where the day has failed to get its snapshot, the days before it can still go out.
        if !report.failures.is_empty() {
            let history = ledger.history(feed)?;
            let earlier = history.owed().filter(|it| it.day < day);
            let owed = earlier.filter(|it| confirmation.releases(&history, it)).last();
            let Some(owed) = owed else { return Ok(()) };
            day = owed.day;
            request = ExportRequest::default();
        }
        let state = self.retention.state;
        let keys = &self.keys.load(feed, self.cores)?;
        let snapshots = &self.snapshots;
        EditionSealer { state, ledger, feed, keys, snapshots, confirmation, report }
            .seal_up_to(day, &request)
    }

    /// Delivers the feeds one after another, as they come. Then it asks for their verdicts, so that
    /// a slow answer delays no set.
    pub fn deliver_each<'f>(&self, feeds: impl IntoIterator<Item = &'f Feed>) -> Vec<FeedReport> {
        let mut worker = DeliveryWorker::default();
        let delivered = feeds.into_iter().map(|feed| (feed, self.deliver(&mut worker, feed)));
        let mut delivered: Vec<_> = delivered.collect();
        if let Some(ledger) = &mut worker.ledger {
            let mut inquiry = Inquiry::new(self.retention.state);
            for (feed, report) in &mut delivered {
                inquiry.ask(ledger, feed, report);
            }
        }
        delivered.into_iter().map(|(_, report)| report).collect()
    }

    /// Sends what is sealed of a feed and has not arrived.
    fn deliver(&self, worker: &mut DeliveryWorker, feed: &Feed) -> FeedReport {
        let state = self.retention.state;
        let mut report = FeedReport::new(feed);
        let mut deliver = |report: &mut FeedReport| {
            let _lock = state.lock_delivery(&feed.name)?;
            let ledger = Ledger::kept_in(&mut worker.ledger, state)?;
            let sent = self.send_all(ledger, &mut worker.connections, feed, report);
            report.attempt(Stage::Deliver, sent);
            ledger.record(&feed.name, Stage::Deliver, &report.failures);
            deliver::report_all(state, ledger, feed, report, &self.silent)?;
            if report.has_news() {
                journal::update(state, ledger, feed, report);
            }
            // No set goes before the archive's queue has it.
            let queued = archiving::enqueue(state, ledger, feed);
            if let Err(error) = queued.and_then(|()| self.retention.prune_sets(ledger, feed)) {
                tracing::warn!("{}: cannot remove old sets: {error:#}", feed.label());
            }
            Ok(())
        };
        let delivered = deliver(&mut report);
        report.attempt(Stage::Deliver, delivered);
        report
    }

    /// Delivers the sets of a feed that are sealed and have not yet gone out.
    pub fn send_all(
        &self,
        ledger: &mut Ledger,
        connections: &mut Connections,
        feed: &Feed,
        report: &mut FeedReport,
    ) -> Result<()> {
        let state = self.retention.state;
        let party = self.keys.party(feed);
        if let Some(party) = &party {
            ledger.assume_party(feed, party)?;
        }
        // A feed with nothing to send has no part in its server's outage.
        if ledger.history(feed)?.undelivered().next().is_none() {
            return Ok(());
        }
        let what = format!("{}: delivery", feed.label());
        for _ in 0..MOST_RESTARTS {
            let mut delivery = Delivery { state, ledger, feed, party: party.as_ref(), report };
            match connections
                .with_retries(&feed.destination, feed.retries, &what, |it| delivery.send_all(it))?
            {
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
        let state = self.retention.state;
        let snapshots = &self.snapshots;
        let _turn = self.begin_sealing();
        let _lock = state.lock_export()?;
        let keys = &self.keys.load(feed, self.cores)?;
        tracing::warn!("{}: {}. The sets that wait are sealed again", feed.label(), restart.reason);
        journal::update(state, ledger, feed, report);
        let Some(day) = restart.apply(ledger, feed)? else { return Ok(()) };
        let confirmation = &Confirmation::Nothing;
        EditionSealer { state, ledger, feed, keys, snapshots, confirmation, report }
            .seal_up_to(day, &ExportRequest::default())
    }
}
