//! Keeps the refusals of stray rows current, beside the look-ups and on a connection of its own.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::sync::{Notify, watch};
use tokio::task::AbortHandle;
use tokio::time::{Instant, sleep, timeout};

use super::privacy::PrivacyColumns;
use super::strays::StrayRefusals;
use crate::store::database::Database;
use crate::store::engine::ReadConnection;

/// The pause after a reading is so many times as long as the reading, which bounds the load.
const PAUSE_FACTOR: u32 = 20;
const LEAST_PAUSE: Duration = Duration::from_secs(1);
/// How long a look-up waits for a reading.
const PATIENCE: Duration = Duration::from_secs(4);
/// A quicker reading is repeated only on demand, since a look-up can wait for it.
const QUICK: Duration = Duration::from_millis(250);
/// After this a reading on a new connection is given up.
const TIME_LIMIT: Duration = Duration::from_hours(1);
/// A new connection sees a file or server that has taken the place of the old one.
const CONNECTION_LIFETIME: Duration = Duration::from_mins(1);
/// A failure is logged this often, and not for every attempt.
const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// The stray refusals of one database. It reads nothing until they are first asked for.
#[derive(Default)]
pub struct StrayWatch {
    latest: watch::Sender<Option<Reading>>,
    demand: Arc<Notify>,
    task: OnceLock<AbortHandle>,
}

#[derive(Clone)]
struct Reading {
    refusals: Arc<StrayRefusals>,
    expires: Instant,
}

impl Reading {
    fn is_current(&self) -> bool {
        Instant::now() < self.expires
    }
}

impl StrayWatch {
    /// Starts from the reading of the watch that it replaces.
    pub fn inherit(&self, earlier: &Self) {
        self.latest.send_replace(earlier.latest.borrow().clone());
    }

    /// None if no current reading can be had in time. No contact may then be shown. Each reading
    /// also tells `privacy` of the columns that it finds.
    pub async fn current(
        &self,
        database: &Database,
        privacy: &Arc<PrivacyColumns>,
    ) -> Option<Arc<StrayRefusals>> {
        self.task.get_or_init(|| {
            let reader =
                Reader { database: database.clone(), privacy: privacy.clone(), kept: None };
            tokio::spawn(reader.run(self.latest.clone(), self.demand.clone())).abort_handle()
        });
        self.demand.notify_one();
        let mut latest = self.latest.subscribe();
        let current = latest.wait_for(|reading| reading.as_ref().is_some_and(Reading::is_current));
        let reading = timeout(PATIENCE, current).await.ok()?.ok()?;
        reading.as_ref().map(|reading| reading.refusals.clone())
    }
}

impl Drop for StrayWatch {
    fn drop(&mut self) {
        if let Some(task) = self.task.get() {
            task.abort();
        }
    }
}

struct Reader {
    database: Database,
    privacy: Arc<PrivacyColumns>,
    /// The connection of the last reading, if that was quick, and when it was opened.
    kept: Option<(Box<dyn ReadConnection>, Instant)>,
}

impl Reader {
    async fn run(mut self, latest: watch::Sender<Option<Reading>>, demand: Arc<Notify>) {
        let mut next_log = Instant::now();
        let mut took_before = Duration::MAX;
        loop {
            let started = Instant::now();
            let outcome = self.read().await;
            let took = started.elapsed();
            let mut pause = LEAST_PAUSE;
            match outcome {
                Ok(refusals) => {
                    // One slow reading has most likely waited for a lock, and loaded nothing.
                    pause = pause.max(PAUSE_FACTOR * took.min(took_before));
                    took_before = took;
                    let expires = started + 2 * (took + pause);
                    latest.send_replace(Some(Reading { refusals: Arc::new(refusals), expires }));
                }
                Err(error) if started >= next_log => {
                    next_log = started + LOG_INTERVAL;
                    tracing::warn!(
                        "cannot read the holders' choices in {}, and contacts are withheld \
                         without them: {error:#}",
                        self.database
                    );
                }
                Err(_) => {}
            }
            sleep(pause).await;
            if took < QUICK {
                demand.notified().await;
            } else {
                self.kept = None;
            }
        }
    }

    async fn read(&mut self) -> Result<StrayRefusals> {
        if let Some((mut connection, opened)) = self.kept.take()
            && opened.elapsed() < CONNECTION_LIFETIME
            && let Ok(Ok(refusals)) =
                timeout(PATIENCE / 2, StrayRefusals::read(&mut *connection, &self.privacy)).await
        {
            self.kept = Some((connection, opened));
            return Ok(refusals);
        }
        let opened = Instant::now();
        let mut connection = self.database.connect_async().await?;
        let reading = timeout(TIME_LIMIT, StrayRefusals::read(&mut *connection, &self.privacy));
        let refusals = reading.await.context("it did not answer")??;
        self.kept = Some((connection, opened));
        Ok(refusals)
    }
}
