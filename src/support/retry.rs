//! Trying again after a failure that may pass.

use std::time::Duration;

use anyhow::Result;

use super::error::Class;

/// The wait after so many failures in a row: 1 second, then 4, 16 and so on, up to 5 minutes.
pub fn pause(failures: u32) -> Duration {
    Duration::from_secs(4_u64.saturating_pow(failures.saturating_sub(1)).min(300))
}

/// Runs `work`, and again up to `retries` times for as long as its error is temporary.
pub fn with_back_off<T>(
    retries: u32,
    what: &str,
    mut work: impl FnMut() -> Result<T>,
) -> Result<T> {
    let mut failures = 0;
    loop {
        match work() {
            Err(error) if failures < retries && Class::of(&error) == Class::Temporary => {
                failures += 1;
                let pause = pause(failures);
                tracing::warn!("{what} will be tried again in {} s: {error:#}", pause.as_secs());
                std::thread::sleep(pause);
            }
            result => return result,
        }
    }
}
