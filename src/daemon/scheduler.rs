//! Wakes the workflows. It decides nothing: the ledger and the databases say what is due.
//!
//! Sealing, each feed's delivery and each source have a thread of their own, so that a stalled
//! server delays neither a snapshot nor another party.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use chrono::{NaiveDate, NaiveTime};
use crossbeam_channel::{Sender, bounded};
use tokio_cron_scheduler::{Job, JobScheduler};

use super::Installation;
use crate::model::Timestamp;
use crate::publish::{ExportRequest, Feed, Publisher};
use crate::receive::Receiver;
use crate::support::error::{Class, Failure, Stage, Subject};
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
pub struct Scheduler {
    shared: Arc<Shared>,
    workers: Vec<(Sender<()>, JoinHandle<()>)>,
}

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
        let mut scheduler = Scheduler { shared: Arc::new(shared), workers: Vec::new() };
        // Its first look is a minute away, so that catching up raises no alarm.
        let shared = scheduler.shared.clone();
        let mut started = false;
        scheduler.spawn(WATCH, move || {
            let status = shared.installation.publish_status();
            if std::mem::replace(&mut started, true)
                && let Some(status) = status
            {
                status.overdue().iter().for_each(|late| shared.notify(late, true));
            }
            Vec::new()
        })?;
        if let Some(publisher) = &self.publisher {
            scheduler.publish(publisher)?;
        }
        for source in &self.receiver.sources {
            let receiver =
                Receiver { state: self.receiver.state.clone(), sources: vec![source.clone()] };
            scheduler.spawn(source.every, move || {
                let report = receiver.receive();
                log(report.has_news(), &report);
                report.failures().cloned().collect()
            })?;
        }
        Ok(scheduler)
    }
}

impl Scheduler {
    fn publish(&mut self, publisher: &Publisher) -> Result<()> {
        let mut deliverers = Vec::new();
        for feed in &publisher.feeds {
            // The worker does the waiting, since it can be woken and stopped.
            let mut feed: Feed = feed.clone();
            feed.retries = 0;
            let publisher = Publisher { feeds: vec![feed], ..publisher.clone() };
            deliverers.push(self.spawn(IDLE, move || {
                let report = publisher.deliver();
                log(report.has_news(), &report);
                report.failures().cloned().collect()
            })?);
        }
        let cutoffs: BTreeSet<_> =
            publisher.feeds.iter().map(|feed| feed.calendar.cutoff).collect();
        let publisher = publisher.clone();
        let sealer = self.spawn(IDLE, move || {
            let report = match publisher.export(&ExportRequest::default()) {
                Ok(report) => report,
                Err(error) => return vec![Failure::general(Stage::Export, &error)],
            };
            log(report.has_news(), &report);
            deliverers.iter().for_each(wake);
            report.failures().cloned().collect()
        })?;
        block_on(wake_at(cutoffs, sealer)).context("cannot start the scheduler")
    }

    /// Runs `step` now, then whenever it is woken, and otherwise after `pause`.
    fn spawn(
        &mut self,
        pause: Duration,
        mut step: impl FnMut() -> Vec<Failure> + Send + 'static,
    ) -> Result<Sender<()>> {
        let ((waker, woken), shared) = (bounded(1), self.shared.clone());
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
        self.workers.push((waker.clone(), thread::Builder::new().spawn(work)?));
        Ok(waker)
    }

    pub fn stop(self) {
        self.shared.stopping.store(true, Ordering::Relaxed);
        self.workers.iter().for_each(|(waker, _)| wake(waker));
        let started = Instant::now();
        while !self.workers.iter().all(|(_, thread)| thread.is_finished()) {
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
        for failure in failures {
            match failure.class {
                Class::Temporary => tracing::warn!("{failure}. It will be tried again"),
                _ => tracing::error!("{failure}"),
            }
            // A source waits whenever its sender is uploading. Being overdue covers the rest.
            if failure.class != Class::Temporary
                || in_a_row >= PERSISTENT && !matches!(failure.subject, Subject::Source(_))
            {
                let status = self.installation.status(1);
                self.notify(failure, status.is_ok_and(|status| status.is_overdue(failure)));
            }
        }
    }

    /// Once a day for each kind of trouble.
    fn notify(&self, failure: &Failure, overdue: bool) {
        let today = Timestamp::now().utc().date_naive();
        let key = (today, failure.subject.clone(), failure.stage, failure.class);
        let notified = || self.notified.lock().unwrap_or_else(PoisonError::into_inner);
        if notified().contains(&key) {
            return;
        }
        if failure.stage == Stage::Overdue {
            tracing::error!("{failure}");
        }
        if self.installation.hook.raise(failure, overdue) {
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

fn log(has_news: bool, report: &impl ToString) {
    if has_news {
        report.to_string().lines().for_each(|line| tracing::info!("{line}"));
    }
}
