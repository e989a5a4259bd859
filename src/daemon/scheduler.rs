//! Wakes the workflows. It decides nothing: the ledger and the databases say what is due.
//!
//! Sealing, each server's deliveries, each source and the archives have a thread of their own, so that a stalled
//! server delays neither a snapshot nor another party.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use chrono::{NaiveDate, NaiveTime};
use crossbeam_channel::{Sender, bounded};
use tokio_cron_scheduler::{Job, JobScheduler};

use super::hook::Deadline;
use super::news::log;
use super::{Installation, archivers};
use crate::model::Timestamp;
use crate::publish::{ExportRequest, FeedSections, Publisher, TldSource};
use crate::receive::Receiver;
use crate::support::error::Class;
use crate::support::failure::{Failure, Stage, Subject, describe_failures};
use crate::support::{retry, runtime::block_on};

/// The pause when all is well, which catches a clock that has jumped, and after a failure that
/// needs a person.
const IDLE: Duration = Duration::from_mins(15);
const WATCH: Duration = Duration::from_mins(1);
/// How long a step may take to finish on the way out. The next start finishes one that is cut off.
const SHUTDOWN_LIMIT: Duration = Duration::from_secs(10);
/// So many temporary failures in a row, which is some minutes, are worth a person's notice.
const PERSISTENT: u32 = 5;

/// The running workers of an installation.
#[derive(Clone)]
pub struct Scheduler {
    shared: Arc<Shared>,
    workers: Arc<Mutex<Vec<Worker>>>,
}

/// A thread, and what wakes it.
type Worker = (Sender<()>, JoinHandle<()>);

struct Shared {
    installation: Installation,
    stopping: AtomicBool,
    /// What the operator has been told, and on which day.
    notified: Mutex<BTreeSet<(NaiveDate, Subject, Stage, Class)>>,
}

impl Installation {
    /// Catches up on what is due, and goes on in the background.
    pub fn schedule(&self) -> Result<Scheduler> {
        let shared = Shared {
            installation: self.clone(),
            stopping: AtomicBool::new(false),
            notified: Mutex::default(),
        };
        let scheduler = Scheduler { shared: Arc::new(shared), workers: Arc::default() };
        // Its first look is a minute away, so that catching up raises no alarm.
        let shared = scheduler.shared.clone();
        let mut started = false;
        scheduler.spawn(WATCH, move || {
            let status = shared.installation.publish_status();
            if std::mem::replace(&mut started, true)
                && let Some(status) = status
            {
                for late in &status.overdue() {
                    shared.notify(late, Deadline::Passed);
                }
            }
            Vec::new()
        })?;
        if let Some(feeds) = &self.feeds {
            scheduler.publish(feeds)?;
        }
        for source in &self.receiver.sources {
            let receiver =
                Receiver { state: self.receiver.state.clone(), sources: vec![source.clone()] };
            let shared = scheduler.shared.clone();
            let archiver = archivers::of_sources(&receiver)
                .map(|step| scheduler.spawn(IDLE, step))
                .transpose()?;
            scheduler.spawn(source.every, move || {
                let report = receiver.receive();
                if let Some(archiver) = archiver.as_ref().filter(|_| report.has_news()) {
                    wake(archiver);
                }
                log(report.has_news(), &report);
                shared.installation.raise_alerts(report.alerts());
                report.failures().cloned().collect()
            })?;
        }
        Ok(scheduler)
    }
}

impl Scheduler {
    fn publish(&self, sections: &FeedSections) -> Result<()> {
        let cutoffs: BTreeSet<_> = sections.samples().map(|feed| feed.calendar.cutoff).collect();
        let archiver =
            archivers::of_feeds(sections).map(|step| self.spawn(IDLE, step)).transpose()?;
        let scheduler = self.clone();
        let sections = sections.clone();
        let mut deliverers = BTreeMap::new();
        let mut export = move || {
            let publisher = sections.publisher(&[], TldSource::LedgerAndDatabase)?;
            scheduler.assign_deliveries(&publisher, &mut deliverers, archiver.as_ref())?;
            let wake_all = || deliverers.values().for_each(|(waker, _)| wake(waker));
            // In a long run the first sets do not wait for the last.
            let woken_at = Mutex::new(Instant::now());
            let report = publisher.export(&ExportRequest::default(), &|_| {
                let mut woken_at = woken_at.lock().unwrap_or_else(PoisonError::into_inner);
                if woken_at.elapsed() > WATCH {
                    *woken_at = Instant::now();
                    wake_all();
                }
            })?;
            log(report.has_news(), &report);
            wake_all();
            scheduler.shared.installation.raise_alerts(report.alerts());
            anyhow::Ok(report.failures().cloned().collect())
        };
        let sealer = self.spawn(IDLE, move || {
            export().unwrap_or_else(|error| vec![Failure::general(Stage::Export, &error)])
        })?;
        block_on(wake_at(cutoffs, sealer)).context("cannot start the scheduler")
    }

    /// Gives the worker of each server its feeds as they are now, and starts those that are new.
    fn assign_deliveries(
        &self,
        publisher: &Publisher,
        deliverers: &mut BTreeMap<String, (Sender<()>, Arc<Mutex<Publisher>>)>,
        archiver: Option<&Sender<()>>,
    ) -> Result<()> {
        for (queue, feeds) in publisher.by_queue() {
            // The worker does the waiting, since it can be woken and stopped.
            let mut own =
                Publisher { feeds: feeds.into_iter().cloned().collect(), ..publisher.clone() };
            for feed in &mut own.feeds {
                feed.retries = 0;
            }
            if let Some((_, assigned)) = deliverers.get(&queue) {
                *assigned.lock().unwrap_or_else(PoisonError::into_inner) = own;
                continue;
            }
            let assigned = Arc::new(Mutex::new(own));
            let shared = assigned.clone();
            let scheduler = self.shared.clone();
            let archiver = archiver.cloned();
            let waker = self.spawn(IDLE, move || {
                let publisher = shared.lock().unwrap_or_else(PoisonError::into_inner).clone();
                let report = publisher.deliver();
                if let Some(archiver) = archiver.as_ref().filter(|_| report.has_news()) {
                    wake(archiver);
                }
                log(report.has_news(), &report);
                scheduler.installation.raise_alerts(report.alerts());
                report.failures().cloned().collect()
            })?;
            deliverers.insert(queue, (waker, assigned));
        }
        Ok(())
    }

    /// Runs `step` now, then whenever it is woken, and otherwise after `pause`.
    fn spawn(
        &self,
        pause: Duration,
        mut step: impl FnMut() -> Vec<Failure> + Send + 'static,
    ) -> Result<Sender<()>> {
        let (waker, woken) = bounded(1);
        let shared = self.shared.clone();
        let work = move || {
            let mut in_a_row = 0;
            while !shared.stopping.load(Ordering::Relaxed) {
                // A thread that died would leave a service that looks well and does nothing.
                let failures = catch_unwind(AssertUnwindSafe(&mut step)).unwrap_or_else(|_| {
                    vec![Failure::general(Stage::Run, &anyhow!("a step panicked: see the log"))]
                });
                in_a_row = if failures.is_empty() { 0 } else { in_a_row + 1 };
                shared.handle_failures(&failures, in_a_row);
                let wait = match failures.iter().map(|failure| failure.class).min() {
                    None => pause,
                    Some(Class::Temporary) => retry::pause(in_a_row),
                    Some(_) => pause.max(IDLE),
                };
                let _ = woken.recv_timeout(wait);
            }
        };
        self.workers().push((waker.clone(), thread::Builder::new().spawn(work)?));
        Ok(waker)
    }

    fn workers(&self) -> MutexGuard<'_, Vec<Worker>> {
        self.workers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits a limited time for work under way. The next start finishes what is left.
    pub fn stop(self) {
        self.shared.stopping.store(true, Ordering::Relaxed);
        for (waker, _) in self.workers().iter() {
            wake(waker);
        }
        let started = Instant::now();
        while !self.workers().iter().all(|(_, thread)| thread.is_finished()) {
            if started.elapsed() > SHUTDOWN_LIMIT {
                return tracing::warn!("work was under way. The next start finishes it");
            }
            thread::sleep(Duration::from_millis(20));
        }
        self.shared.installation.publish_status();
    }
}

impl Shared {
    fn handle_failures(&self, failures: &[Failure], in_a_row: u32) {
        let (passing, lasting): (Vec<_>, Vec<_>) =
            failures.iter().cloned().partition(|it| it.class == Class::Temporary);
        for line in &describe_failures(&passing) {
            tracing::warn!("{line}. It will be tried again");
        }
        for line in &describe_failures(&lasting) {
            tracing::error!("{line}");
        }
        let status = std::cell::LazyCell::new(|| self.installation.status(1));
        for failure in failures {
            // A source waits whenever its sender is uploading. Being overdue covers the rest.
            let may_be_waiting =
                matches!(failure.subject, Subject::Source(_)) && failure.stage != Stage::Archive;
            if failure.class != Class::Temporary || in_a_row >= PERSISTENT && !may_be_waiting {
                self.notify(
                    failure,
                    status.as_ref().map_or(Deadline::Open, |status| status.deadline_of(failure)),
                );
            }
        }
    }

    /// Once a day for each kind of trouble.
    fn notify(&self, failure: &Failure, deadline: Deadline) {
        let today = Timestamp::now().utc().date_naive();
        let key = (today, failure.subject.clone(), failure.stage, failure.class);
        let notified = || self.notified.lock().unwrap_or_else(PoisonError::into_inner);
        if notified().contains(&key) {
            return;
        }
        if failure.stage == Stage::Overdue {
            tracing::error!("{failure}");
        }
        if self.installation.hook.raise(failure, deadline) {
            notified().retain(|(day, ..)| *day == today);
            notified().insert(key);
        }
    }
}

/// A worker that is busy takes another step afterwards. One such request is as good as many.
fn wake(worker: &Sender<()>) {
    let _ = worker.try_send(());
}

async fn wake_at(times: BTreeSet<NaiveTime>, worker: Sender<()>) -> Result<()> {
    let scheduler = JobScheduler::new().await?;
    for time in times {
        let worker = worker.clone();
        scheduler
            .add(Job::new(time.format("%S %M %H * * *").to_string(), move |_, _| wake(&worker))?)
            .await?;
    }
    Ok(scheduler.start().await?)
}
