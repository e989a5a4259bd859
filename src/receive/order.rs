//! Whether a document is the next one for a database.

use std::cmp::Ordering;

use chrono::{Days, NaiveDate, TimeDelta};

use crate::model::{Extent, Heading, Syntax, Timestamp};
use crate::store::{Overrides, Position};

/// How far ahead of our clock a document may be. A day can be issued before its cut-off.
const MOST_AHEAD: TimeDelta = TimeDelta::hours(48);

/// Where a document stands to what a database has.
#[derive(Debug, PartialEq)]
pub enum Verdict {
    Next,
    /// It shows the same instant as what was loaded last.
    Same,
    Older,
    /// It is newer, but builds on something that was not loaded.
    Gap,
    /// It is dated beyond the horizon.
    Future,
}

/// The latest instant that a document can truly show. What was loaded with a later one is taken
/// for older than any other, so that a copy recovers from it.
#[derive(Clone, Copy)]
pub struct Horizon(Option<Timestamp>);

impl Horizon {
    pub fn new(overrides: Overrides) -> Self {
        Self((!overrides.allow_future).then(|| (Timestamp::now().utc() + MOST_AHEAD).into()))
    }

    pub fn excludes(self, as_of: Timestamp) -> bool {
        self.0.is_some_and(|limit| as_of > limit)
    }

    /// The day from which on documents may be new to a database.
    pub fn day_of(self, position: &Position) -> NaiveDate {
        if self.excludes(position.as_of) { NaiveDate::MIN } else { position.day }
    }
}

pub fn judge(heading: &Heading, position: Option<&Position>, horizon: Horizon) -> Verdict {
    if horizon.excludes(heading.as_of) {
        return Verdict::Future;
    }
    let Some(last) = position else {
        return if heading.is_full() { Verdict::Next } else { Verdict::Gap };
    };
    let last_day = horizon.day_of(last);
    let age =
        (heading.day, heading.as_of, heading.revision).cmp(&(last_day, last.as_of, last.revision));
    let names = |id: &String| heading.follows.contains(id);
    let follows = heading.syntax == last.syntax
        && match (heading.syntax, heading.extent) {
            (_, Extent::Full | Extent::Thin) => false,
            // Where either sender's set names nothing, only the dates can tell.
            (Syntax::WhoisData, _) if heading.follows.is_empty() || last.id.is_empty() => {
                heading.day <= last_day + Days::new(1)
            }
            (Syntax::WhoisData, _) => names(&last.id),
            (Syntax::Rde, _) if heading.id == last.id => age.is_gt(),
            // Deposits are linked by id, whatever their watermarks say.
            (Syntax::Rde, _) if names(&last.id) => return Verdict::Next,
            (Syntax::Rde, Extent::Cumulative) => heading.follows.is_empty() || names(&last.full_id),
            (Syntax::Rde, Extent::Differential) => false,
        };
    match age {
        Ordering::Less => Verdict::Older,
        Ordering::Equal if heading.extent == Extent::Cumulative && follows => Verdict::Next,
        // A day's full deposit has the same data as its differential one, but the next follows its
        // id. A full set with other content starts a new chain.
        Ordering::Equal
            if heading.is_full()
                && heading.id != last.id
                && (heading.syntax == Syntax::Rde
                    || last.syntax == Syntax::WhoisData
                        && !heading.id.is_empty()
                        && !last.id.is_empty()) =>
        {
            Verdict::Next
        }
        Ordering::Equal => Verdict::Same,
        Ordering::Greater if follows || heading.is_full() => Verdict::Next,
        Ordering::Greater => Verdict::Gap,
    }
}

/// Why a document from the future is not loaded.
pub fn explain_future(heading: &Heading) -> String {
    format!(
        "it shows {}, which is in the future, and no sound one could follow it. Check this \
         machine's clock, and ask the sender to withdraw it. To load it all the same, add \
         --allow-future",
        heading.as_of
    )
}

/// Why a document that builds on another cannot be loaded.
pub fn explain_gap(heading: &Heading, position: Option<&Position>) -> String {
    let (own, wanted) = match heading.syntax {
        Syntax::Rde => {
            let previous =
                heading.follows.first().map_or("no deposit that it names", String::as_str);
            (format!("the deposit {}", heading.id), previous)
        }
        Syntax::WhoisData => (format!("the set of {}", heading.day), "a set that was not loaded"),
    };
    let tld = &heading.tld;
    match position {
        None => format!(
            "{own} follows {wanted}, but nothing is loaded for .{tld}. Load a full one first"
        ),
        Some(last) => format!(
            "{own} follows {wanted}, but the last one loaded for .{tld} is {last}. Load those \
             between them, or a later full one"
        ),
    }
}
