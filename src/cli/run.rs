//! `noonday run`

use std::sync::Arc;

use anyhow::Result;

use super::Config;
use crate::serve::{self, Gauges};
use crate::unattended::stay_up;

pub fn run(config: &Config) -> Result<()> {
    if !config.has_work() && config.listeners.is_empty() {
        return Err(config.lacks("[[feed]], [[source]] or [[listener]]"));
    }
    let installation = config.installation.clone();
    let gauges: Gauges = Arc::new(move || Ok(installation.status(1)?.metrics()));
    let start =
        || serve::start(&config.listeners, &gauges).and_then(|()| config.installation.schedule());
    stay_up(start, |_| ())?.stop();
    Ok(())
}
