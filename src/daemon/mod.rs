//! Running without a person: the scheduler, and how monitors and people learn of trouble.

mod archivers;
mod drill;
mod hook;
mod news;
mod scheduler;
mod service;
mod status;

use std::path::PathBuf;

use anyhow::Result;

pub use drill::{DrillKeys, drill_each};
pub use hook::FailureHook;
pub use service::run_until_stopped;
pub use status::Status;

use self::hook::Deadline;
use crate::publish::FeedSections;
use crate::receive::Receiver;
use crate::support::durable::{self, Access};
use crate::support::failure::{Failure, Stage};
use crate::support::lock::Lock;

/// All the work that a configuration asks for.
#[derive(Clone)]
pub struct Installation {
    pub feeds: Option<FeedSections>,
    pub receiver: Receiver,
    pub metrics_file: Option<PathBuf>,
    pub hook: FailureHook,
}

impl Installation {
    /// What follows a command that a timer may have started. A failure that is not a feed's or a
    /// source's own counts too.
    pub fn report_outcome(&self, stage: Stage, outcome: &Result<Vec<Failure>>) {
        let status = self.publish_status();
        let failures = match outcome {
            Ok(failures) => failures.clone(),
            Err(error) => vec![Failure::general(stage, error)],
        };
        for failure in &failures {
            let deadline = status.as_ref().map_or(Deadline::Open, |it| it.deadline_of(failure));
            self.hook.raise(failure, deadline);
        }
    }

    /// Tells a person of what has not failed a run: a set that goes out though it breaks its
    /// recipient's rules, or a verdict against a registry.
    pub fn raise_alerts(&self, alerts: impl IntoIterator<Item = Failure>) {
        for alert in alerts {
            tracing::error!("{alert}");
            self.hook.raise(&alert, Deadline::Open);
        }
    }

    /// Refreshes the metrics file. Trouble here must not hide how the work itself went.
    fn publish_status(&self) -> Option<Status> {
        let status = self
            .status(1)
            .inspect_err(|error| tracing::warn!("cannot read the status: {error:#}"))
            .ok()?;
        // Whoever holds the lock is writing the same facts.
        if let Some(path) = &self.metrics_file
            && let Ok(_lock) = Lock::take(&self.receiver.state, "metrics")
            && let Err(error) =
                durable::write(path, status.metrics().to_string().as_bytes(), Access::Shared)
        {
            tracing::warn!("metrics_file: {error:#}");
        }
        Some(status)
    }
}
