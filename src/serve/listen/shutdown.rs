//! The stages of stopping, by which no client that has been accepted goes without an answer.

use std::time::Duration;

use tokio::sync::watch;
use tokio::time::{Instant, sleep_until};

/// An HTTP connection that has had its answers gets so long to send a request that is on its way.
pub const IDLE_LIMIT: Duration = Duration::from_millis(500);
/// A client gets so long to finish its query.
pub const QUERY_LIMIT: Duration = Duration::from_secs(5);
/// A query that has no answer by then gets a temporary error.
pub const ANSWER_LIMIT: Duration = Duration::from_secs(9);
/// The process waits no longer than this.
pub const LIMIT: Duration = Duration::from_secs(10);

/// When the service was told to stop, if it was.
#[derive(Clone, Default)]
pub struct Shutdown(watch::Sender<Option<Instant>>);

impl Shutdown {
    pub fn begin(&self) {
        self.0.send_replace(Some(Instant::now()));
    }

    pub fn has_begun(&self) -> bool {
        self.0.borrow().is_some()
    }

    /// Ends so long after stopping has begun.
    pub async fn after(&self, delay: Duration) {
        let began = self.0.subscribe().wait_for(Option::is_some).await.ok().and_then(|time| *time);
        sleep_until(began.unwrap_or_else(Instant::now) + delay).await;
    }
}
