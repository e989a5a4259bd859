//! How far another party's clock may be ahead of ours.

use std::time::SystemTime;

use chrono::{DateTime, SubsecRound, TimeDelta, Utc};

/// What is dated up to this far ahead of our clock counts as made now.
pub const CLOCK_TOLERANCE: TimeDelta = TimeDelta::hours(1);

/// A key or a signature that is dated too far ahead. Nothing tells whose clock is wrong.
#[derive(Debug, thiserror::Error)]
#[error(
    "its {what} is dated {dated}, and this machine's clock says {now}. Check the clocks of both \
     machines"
)]
pub struct AheadOfClock {
    what: &'static str,
    dated: DateTime<Utc>,
    now: DateTime<Utc>,
}

impl AheadOfClock {
    /// Fails if `dated` is further ahead than `tolerance`.
    pub fn check(what: &'static str, dated: SystemTime, tolerance: TimeDelta) -> Result<(), Self> {
        let dated = DateTime::from(dated);
        let now = Utc::now().trunc_subsecs(0);
        if dated - now > tolerance { Err(Self { what, dated, now }) } else { Ok(()) }
    }
}
