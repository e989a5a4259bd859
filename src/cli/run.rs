//! `noonday run`

use std::sync::Arc;

use anyhow::Result;

use super::Config;
use crate::daemon::run_until_stopped;
use crate::serve::Server;

pub fn run(config: &Config) -> Result<()> {
    if !config.has_work() && config.listeners.is_empty() {
        return Err(config.lacks("[[feed]], [[source]] or [[listener]]"));
    }
    let installation = config.installation.clone();
    let gauges = Arc::new(move || Ok(installation.status(1)?.metrics()));
    let start = || {
        let server = Server::start(&config.server_settings()?, gauges)?;
        Ok((server, config.installation.schedule()?))
    };
    let reread = || config.reread_server_settings(|key| !["lookup", "listener"].contains(&key));
    let (server, scheduler) = run_until_stopped(start, |(server, _)| server.reload(reread()))?;
    server.stop();
    scheduler.stop();
    Ok(())
}
