//! The months into which a journal is cut.

use std::fmt;
use std::ops::RangeInclusive;

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

/// A month of the calendar, which is stored as its first day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Month(NaiveDate);

impl Month {
    pub fn of(day: NaiveDate) -> Self {
        Self(day.with_day(1).unwrap_or(day))
    }

    /// The month that a file of this name holds.
    pub(super) fn of_file(name: &str) -> Option<Self> {
        format!("{}-01", name.strip_suffix(".jsonl")?).parse().ok().map(Self)
    }

    pub fn first_day(self) -> NaiveDate {
        self.0
    }

    pub fn overlaps(self, days: &RangeInclusive<NaiveDate>) -> bool {
        Self::of(*days.start()) <= self && self.0 <= *days.end()
    }
}

impl fmt::Display for Month {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04}-{:02}", self.0.year(), self.0.month())
    }
}
