//! Trying again after a failure that may pass.

use std::fmt;
use std::time::Duration;

use anyhow::Result;

use super::error::Class;

/// The longest that one run waits before it tries again.
const LONGEST_PAUSE: Duration = Duration::from_mins(5);

/// The context of an error whose server has said when to come back.
#[derive(Clone, Copy, Debug)]
pub struct RetryAfter(pub Duration);

impl fmt::Display for RetryAfter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "it asks for a wait of {} s", self.0.as_secs())
    }
}

/// The wait after so many failures in a row: 1 second, then 4, 16 and so on, up to 5 minutes.
pub fn pause(failures: u32) -> Duration {
    Duration::from_secs(4_u64.saturating_pow(failures.saturating_sub(1))).min(LONGEST_PAUSE)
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
                let asked = error.downcast_ref().map_or(Duration::ZERO, |RetryAfter(wait)| *wait);
                if asked > LONGEST_PAUSE {
                    return Err(error);
                }
                let pause = pause(failures).max(asked);
                tracing::warn!("{what} will be tried again in {} s: {error:#}", pause.as_secs());
                std::thread::sleep(pause);
            }
            result => return result,
        }
    }
}
