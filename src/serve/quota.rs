//! Limits on queries each second and each day, in bounded memory.

use std::collections::HashMap;
use std::num::NonZero;
use std::sync::{Mutex, PoisonError};

use serde::Deserialize;

use super::access::{Account, Caller, Tier};
use super::error::QueryError;
use crate::model::Timestamp;

/// Twice this many clients are remembered, in about 30 MB. Those silent for longest are forgotten.
const GENERATION: usize = 100_000;
const SECOND: i64 = 1_000_000;
const DAY: i64 = 86_400 * SECOND;

/// The `[lookup.limits]` section of the configuration.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    public: Limit,
    web: Limit,
    registrar: Limit,
    special: Limit,
}

/// The limits of one tier or registrar. What is not set has its default.
#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Limit {
    per_second: Option<NonZero<u32>>,
    per_day: Option<NonZero<u32>>,
    is_per_second: Option<NonZero<u32>>,
    is_per_day: Option<NonZero<u32>>,
}

impl Limits {
    /// Each second, and each day. A caller's `own` limits go before those of its tier.
    pub fn of(&self, tier: Tier, own: Option<&Limit>, meter: Meter) -> (u32, u32) {
        let (limit, second, day) = match tier {
            Tier::Public => (&self.public, 10, 1000),
            Tier::Web => (&self.web, 5, 500),
            Tier::Registrar => (&self.registrar, 50, 50_000),
            Tier::Special(_) => (&self.special, 50, 100_000),
        };
        let or = |member: fn(&Limit) -> Option<NonZero<u32>>, usual| {
            own.and_then(member).or(member(limit)).map_or(usual, NonZero::get)
        };
        let second = or(|limit| limit.per_second, second);
        let day = or(|limit| limit.per_day, day);
        if meter == Meter::Availability {
            (
                or(|limit| limit.is_per_second, second.saturating_mul(10)),
                or(|limit| limit.is_per_day, day.saturating_mul(100)),
            )
        } else {
            (second, day)
        }
    }
}

/// Which of a client's two counts a query goes to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Meter {
    Records,
    /// SIDN's `is`, which tells only a name's state.
    Availability,
}

#[derive(Clone, Copy, Default)]
struct Usage {
    /// When the queries so far will have been paid for, at the allowed rate.
    paid_at: i64,
    day: i32,
    count: u32,
}

type Generation = HashMap<(Account, Tier, Meter), Usage>;

/// The recent generation, and the one before.
#[derive(Default)]
pub struct Quotas(Mutex<(Generation, Generation)>);

impl Quotas {
    /// Counts one query, unless it is refused. A second's worth may come at once.
    pub fn charge(
        &self,
        (per_second, per_day): (u32, u32),
        caller: Caller,
        meter: Meter,
        now: Timestamp,
    ) -> Result<(), QueryError> {
        let now = now.micros();
        let (recent, older) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if recent.len() >= GENERATION {
            *older = std::mem::take(recent);
        }
        let key = (caller.account, caller.tier, meter);
        let used = recent.entry(key).or_insert_with(|| older.remove(&key).unwrap_or_default());
        let day = (now / DAY) as i32;
        if used.day != day {
            (used.day, used.count) = (day, 0);
        }
        if used.count >= per_day {
            return Err(QueryError::QuotaSpent(((DAY - now % DAY) / SECOND + 1) as u32));
        }
        // The clamp is for a clock that has been set back.
        used.paid_at = used.paid_at.clamp(now, now + SECOND);
        let paid_at = used.paid_at + SECOND / i64::from(per_second);
        if paid_at > now + SECOND {
            return Err(QueryError::TooFast);
        }
        (used.paid_at, used.count) = (paid_at, used.count + 1);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::net::{IpAddr, Ipv4Addr};

    use super::*;
    use crate::model::Value;
    use crate::serve::LookupSettings;

    fn charge(quotas: &Quotas, address: IpAddr, micros: i64) -> Result<(), QueryError> {
        quotas.charge(
            Limits::default().of(Tier::Public, None, Meter::Records),
            LookupSettings::default().caller(address),
            Meter::Records,
            Timestamp::from_integer(micros).unwrap(),
        )
    }

    #[test]
    fn a_seconds_worth_may_come_at_once_and_an_ipv6_network_counts_as_one() {
        let quotas = &Quotas::default();
        let ask = |address: &str, micros| charge(quotas, address.parse().unwrap(), micros);
        assert!((0..10).all(|host| ask(&format!("2001:db8::{host}"), 0).is_ok()));
        assert_eq!(ask("2001:db8::ffff", 0), Err(QueryError::TooFast));
        assert_eq!((ask("2001:db8:0:1::", 0), ask("2001:db8::1", SECOND / 10)), (Ok(()), Ok(())));
    }

    #[test]
    fn a_days_quota_lasts_until_midnight_whatever_crowd_comes_between() {
        let quotas = &Quotas::default();
        let greedy = IpAddr::from([192, 0, 2, 1]);
        assert!((0..1000).all(|second| charge(quotas, greedy, second * SECOND).is_ok()));
        for other in 0..3 * GENERATION as u32 {
            charge(quotas, Ipv4Addr::from(other).into(), DAY / 2).unwrap();
            if other % 50_000 == 0 {
                assert_eq!(
                    charge(quotas, greedy, DAY - SECOND / 2),
                    Err(QueryError::QuotaSpent(1))
                );
            }
        }
        assert_eq!(charge(quotas, greedy, DAY), Ok(()));
        let (recent, older) = &*quotas.0.lock().unwrap();
        assert!(recent.len() + older.len() <= 2 * GENERATION);
    }
}
