//! Life as a service: telling systemd, and obeying signals.

use anyhow::{Context, Result};
use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};

use crate::support::runtime::block_on;

/// Calls `start`, says that the service is ready, and returns on SIGTERM or SIGINT. SIGHUP calls
/// `reload` with what was started.
pub fn run_until_stopped<T>(start: impl FnOnce() -> Result<T>, reload: impl Fn(&T)) -> Result<T> {
    let kinds = [SignalKind::terminate(), SignalKind::interrupt(), SignalKind::hangup()];
    let [terminate, interrupt, hangup] = block_on(async { kinds.map(signal) });
    let mut terminate = terminate?;
    let mut interrupt = interrupt?;
    let mut hangup = hangup?;
    let started = start()?;
    sd_notify::notify(&[NotifyState::Ready])
        .context("cannot tell systemd that the service is ready")?;
    tracing::info!("ready");
    while block_on(async {
        tokio::select! {
            _ = terminate.recv() => false,
            _ = interrupt.recv() => false,
            _ = hangup.recv() => true,
        }
    }) {
        reload(&started);
    }
    tracing::info!("stopping");
    // systemd sees the exit in any case.
    let _ = sd_notify::notify(&[NotifyState::Stopping]);
    Ok(started)
}
