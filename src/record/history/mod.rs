//! The journal read as days: an entry for each that was owed, as text, as JSON and as a page.

mod conclusion;
mod day;
mod page;
mod series;
mod text;
mod words;

use std::ops::RangeInclusive;

use chrono::NaiveDate;
use serde::Serialize;

pub use self::day::State;
pub use self::series::{Evidence, Series};
pub use self::words::after_missing;
use crate::model::Timestamp;
use crate::support::failure::{Failure, Subject};

/// Whose days are asked for, and which.
pub struct Query {
    /// Names of feeds, of sources, or of their sections.
    pub names: Vec<String>,
    /// The same for sources only. With neither, everything is asked for.
    pub sources: Vec<String>,
    pub days: RangeInclusive<NaiveDate>,
    pub now: Timestamp,
}

impl Query {
    /// Whether it asks for a feed or a source, which has come from these `sections`.
    pub fn asks_for<'a>(
        &self,
        subject: &Subject,
        sections: impl IntoIterator<Item = &'a String>,
    ) -> bool {
        let mut asked: Vec<&String> = self.names.iter().collect();
        if matches!(subject, Subject::Source(_)) {
            asked.extend(&self.sources);
        }
        self.names.is_empty() && self.sources.is_empty()
            || asked.iter().any(|name| *name == subject.kind_and_name().1)
            || sections.into_iter().any(|section| asked.contains(&section))
    }
}

/// The days of some feeds and sources.
#[derive(Serialize)]
pub struct History {
    pub written_at: Timestamp,
    pub series: Vec<Series>,
    /// What could not be read.
    #[serde(rename = "damage")]
    pub failures: Vec<Failure>,
}

impl History {
    pub fn new(now: Timestamp) -> Self {
        Self { written_at: now, series: Vec::new(), failures: Vec::new() }
    }
}
