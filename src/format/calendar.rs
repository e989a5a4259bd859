//! A feed's days: when they begin, when they must be delivered, and which have a full set.

use chrono::{Datelike, Days, NaiveDate, NaiveTime, Weekday};
use serde::{Deserialize, Deserializer, de::Error};

use crate::model::Timestamp;

/// On which days a format has an incremental set.
#[derive(PartialEq)]
pub enum Incrementals {
    EveryDay,
    /// On the days that have no full set.
    OtherDays,
    Never,
}

/// On which days a feed has a full set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FullOn {
    Daily,
    Weekly(Weekday),
}

/// The times and days of one feed, all in UTC.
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
