//! Keeping the driver's socket going, and putting its errors in our words.

use std::error::Error as _;
use std::pin::{Pin, pin};

use anyhow::{Result, anyhow};
use tokio_postgres::error::SqlState;

use crate::support::error::temporary;

type Io = dyn Future<Output = Result<(), tokio_postgres::Error>> + Send;

/// The half of a session that reads and writes its socket. It runs on the task that waits for an
/// answer, which spares each batch of rows a hop between threads. Dropping it ends the session.
pub struct Driver(Option<Pin<Box<Io>>>);

impl Driver {
    pub fn new(
        io: impl Future<Output = Result<(), tokio_postgres::Error>> + Send + 'static,
    ) -> Self {
        Self(Some(Box::pin(io)))
    }

    /// Waits for `work`, which uses the session's client.
    pub async fn run<T>(&mut self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let mut work = pin!(work);
        let Some(io) = &mut self.0 else { return work.await };
        let ended = tokio::select! {
            biased;
            result = &mut work => return result,
            ended = io => ended,
        };
        self.0 = None;
        match (work.await, ended) {
            // The server said why it ends the session, and the work only knows that it has.
            (Err(_), Err(error)) if error.as_db_error().is_some() => Err(temporary(explain(error))),
            (result, _) => result,
        }
    }

    /// Says goodbye, once the client has been dropped.
    pub async fn finish(self) -> Result<()> {
        let Some(io) = self.0 else { return Ok(()) };
        io.await.map_err(explain)
    }
}

/// Text that the database's encoding cannot hold.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Untranslatable(String);

/// An error as ours: a temporary one where trying again can help.
pub fn explain(error: tokio_postgres::Error) -> anyhow::Error {
    let Some(refusal) = error.as_db_error() else {
        let cause = error.source();
        return match cause.and_then(|cause| cause.downcast_ref::<std::io::Error>()) {
            Some(cause) => temporary(format!("the connection failed: {cause}")),
            None if error.is_closed() => temporary("the connection failed: the server closed it"),
            None => anyhow!("{}", cause.map_or(error.to_string(), ToString::to_string)),
        };
    };
    let message = match refusal.detail() {
        Some(detail) => format!("{} ({detail})", refusal.message()),
        None => refusal.message().to_owned(),
    };
    match (refusal.code(), refusal.code().code().get(..2)) {
        (&SqlState::UNTRANSLATABLE_CHARACTER, _) => Untranslatable(message).into(),
        // The routine's name is the same in every language of messages.
        (&SqlState::INSUFFICIENT_PRIVILEGE, _) if refusal.routine() == Some("check_enable_rls") => {
            anyhow!(
                "{message}. noonday does not publish part of a table. Give BYPASSRLS to the role \
                 that reads that table, which through a view is the view's owner"
            )
        }
        (&SqlState::LOCK_NOT_AVAILABLE, _) => temporary(message),
        // Connections, conflicts (a standby's among them), resources, and shutdowns.
        (_, Some("08" | "40" | "53" | "57")) => temporary(message),
        _ => anyhow!(message),
    }
}
