//! `noonday serve`

use std::sync::Arc;

use anyhow::Result;

use super::Config;
use crate::daemon::run_until_stopped;
use crate::serve::Server;
use crate::support::metrics::Metrics;

pub fn run(config: &Config) -> Result<()> {
    if config.listeners.is_empty() {
        return Err(config.lacks("[[listener]]"));
    }
    // Feeds are left out: a server on a replica has no ledger, and would call them overdue.
    let gauges = Arc::new(|| Ok(Metrics::default()));
    let reload =
        |server: &Server| server.reload(config.reread_server_settings(|key| key == "state_dir"));
    run_until_stopped(|| Server::start(&config.server_settings()?, gauges), reload)
        .map(Server::stop)
}
