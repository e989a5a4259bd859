//! A feed's days: when they begin, when they must be delivered, and which have a full set.

use chrono::{Datelike, Days, Months, NaiveDate, NaiveTime, Weekday};
use serde::{Deserialize, Deserializer, de::Error};

use crate::model::Timestamp;

/// On which days a format has an incremental set.
#[derive(Clone, Copy, PartialEq)]
pub enum Incrementals {
    EveryDay,
    /// On the days that have no full set.
    OtherDays,
    Never,
}

/// On which days a feed has a full set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FullOn {
    /// On every data day.
    Daily,
    Weekly(Weekday),
}

/// How far apart a feed's cut-offs are.
#[derive(Clone, Copy)]
pub enum Period {
    Day,
    /// The cut-off is on the first of each month, and the deadline so many days later.
    #[cfg_attr(not(test), expect(dead_code, reason = "no format is monthly yet"))]
    Month {
        days_to_deadline: u64,
    },
}

/// The times and days of one feed, all in UTC. A data day is one that has a cut-off.
#[derive(Clone, Copy)]
pub struct Calendar {
    pub period: Period,
    pub cutoff: NaiveTime,
    pub deadline: NaiveTime,
    pub full_on: FullOn,
}

impl Calendar {
    /// The date of the most recent cut-off.
    pub fn data_day(&self, now: Timestamp) -> NaiveDate {
        self.data_day_of((now.utc() - (self.cutoff - NaiveTime::MIN)).date_naive())
    }

    /// The latest data day up to `date`.
    pub fn data_day_of(&self, date: NaiveDate) -> NaiveDate {
        match self.period {
            Period::Day => date,
            Period::Month { .. } => date - Days::new(date.day0().into()),
        }
    }

    /// The data day after `day`.
    pub fn next_day(&self, day: NaiveDate) -> NaiveDate {
        match self.period {
            Period::Day => day + Days::new(1),
            Period::Month { .. } => day + Months::new(1),
        }
    }

    /// The data day before `day`.
    pub fn previous_day(&self, day: NaiveDate) -> NaiveDate {
        self.data_day_of(day - Days::new(1))
    }

    pub fn cutoff_of(&self, day: NaiveDate) -> Timestamp {
        day.and_time(self.cutoff).and_utc().into()
    }

    /// For a daily feed, the first time after the cut-off at which the clock shows the deadline.
    pub fn deadline_of(&self, day: NaiveDate) -> Timestamp {
        let days = match self.period {
            Period::Day => u64::from(self.deadline <= self.cutoff),
            Period::Month { days_to_deadline } => days_to_deadline,
        };
        (day + Days::new(days)).and_time(self.deadline).and_utc().into()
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
