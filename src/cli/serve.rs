//! `noonday serve`

use std::sync::Arc;

use anyhow::Result;

use super::Config;
use crate::serve::Server;
use crate::support::metrics::Metrics;
use crate::unattended::stay_up;

pub fn run(config: &Config) -> Result<()> {
    if config.listeners.is_empty() {
        return Err(config.lacks("[[listener]]"));
    }
    // Feeds are left out: a server on a replica has no ledger, and would call them overdue.
    let gauges = Arc::new(|| Ok(Metrics::default()));
    stay_up(
        || Server::start(&config.lookup, &config.listeners, &config.holdings()?, gauges),
        Server::reload,
    )
    .map(drop)
}
