//! A feed's days: when they begin, when they must be delivered, and which have a full set.

use chrono::{Datelike, Days, NaiveDate, NaiveTime, TimeDelta, Weekday};
use serde::{Deserialize, Deserializer, de::Error};

use crate::model::Timestamp;

/// A snapshot taken more than this after its cut-off is reported as late.
pub const GRACE: TimeDelta = TimeDelta::minutes(5);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FullOn {
    Daily,
    Weekly(Weekday),
}

#[derive(Clone, Copy)]
pub struct Calendar {
    pub cutoff: NaiveTime,
    pub deadline: NaiveTime,
    pub full_on: FullOn,
}

impl Calendar {
    /// The date of the most recent cut-off.
    pub fn data_day(&self, now: Timestamp) -> NaiveDate {
        (now.utc() - (self.cutoff - NaiveTime::MIN)).date_naive()
    }

    pub fn cutoff_of(&self, day: NaiveDate) -> Timestamp {
        day.and_time(self.cutoff).and_utc().into()
    }

    /// The first time after the cut-off at which the clock shows the deadline.
    pub fn deadline_of(&self, day: NaiveDate) -> Timestamp {
        let day = day + Days::new((self.deadline <= self.cutoff).into());
        day.and_time(self.deadline).and_utc().into()
    }

    /// The latest day up to `day` on which a full set falls due.
    pub fn full_day(&self, day: NaiveDate) -> NaiveDate {
        match self.full_on {
            FullOn::Daily => day,
            FullOn::Weekly(weekday) => day - Days::new(day.weekday().days_since(weekday).into()),
        }
    }
}

impl<'de> Deserialize<'de> for FullOn {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        match text.parse() {
            Ok(weekday) => Ok(Self::Weekly(weekday)),
            Err(_) if text.eq_ignore_ascii_case("daily") => Ok(Self::Daily),
            Err(_) => Err(Error::custom(format!("{text:?} is not a day of the week or \"daily\""))),
        }
    }
}

/// A time of day in UTC, as `12:00` or `12:00:30`.
#[derive(Clone, Copy)]
pub struct TimeOfDay(pub NaiveTime);

impl<'de> Deserialize<'de> for TimeOfDay {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let time =
            ["%H:%M", "%H:%M:%S"].iter().find_map(|f| NaiveTime::parse_from_str(&text, f).ok());
        time.map(Self)
            .ok_or_else(|| Error::custom(format!("{text:?} is not a time such as \"12:00\"")))
    }
}
