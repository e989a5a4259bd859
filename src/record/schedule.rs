//! Which days a feed or a source owes, and by when.

use chrono::{Datelike, NaiveDate, NaiveTime, Weekday};
use serde::{Deserialize, Serialize};

use crate::format::{Calendar, FullOn, Period};
use crate::model::{DomainName, Timestamp};

/// What is owed of one TLD from a day on, until the next schedule. The journal keeps each, so a day
/// is judged by the settings of its own time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Schedule {
    pub from: NaiveDate,
    pub tld: DomainName,
    pub format: String,
    /// The name of the section, if that makes a feed or a source for each of several TLDs.
    pub section: Option<String>,
    pub cutoff: NaiveTime,
    pub deadline: NaiveTime,
    /// None if every day is owed.
    pub only_on: Option<Weekday>,
}

impl Schedule {
    pub fn owes(&self, day: NaiveDate) -> bool {
        self.only_on.is_none_or(|weekday| weekday == day.weekday())
    }

    pub fn cutoff_of(&self, day: NaiveDate) -> Timestamp {
        self.calendar().cutoff_of(day)
    }

    pub fn deadline_of(&self, day: NaiveDate) -> Timestamp {
        self.calendar().deadline_of(day)
    }

    /// Whether the `other` differs only in its first day.
    pub fn is_like(&self, other: &Self) -> bool {
        *self == Self { from: self.from, ..other.clone() }
    }

    fn calendar(&self) -> Calendar {
        let Self { cutoff, deadline, .. } = *self;
        Calendar { period: Period::Day, cutoff, deadline, full_on: FullOn::Daily }
    }
}
