//! Whether a document is the next one for a database.

use std::cmp::Ordering;

use chrono::{NaiveDate, TimeDelta};

use crate::format::{Link, Predecessor, registry};
use crate::model::{Extent, Heading, Timestamp};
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
    let (id, full_id) = (&last.id, &last.full_id);
    let before = &Predecessor { format: &last.format, id, full_id, day: last_day, order: age };
    let format = registry::named(&heading.format);
    let link = match format {
        Some(format) if heading.format == last.format && !heading.is_full() => {
            format.link(heading, before)
        }
        _ => Link::None,
    };
    let follows = link == Link::IfNewer;
    let supersedes = || format.is_some_and(|format| format.supersedes(heading, before));
    match age {
        _ if link == Link::Direct => Verdict::Next,
        Ordering::Less => Verdict::Older,
        Ordering::Equal if heading.extent == Extent::Cumulative && follows => Verdict::Next,
        Ordering::Equal if heading.is_full() && heading.id != last.id && supersedes() => {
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
    let own = describe(&heading.format, &heading.id, heading.day);
    let wanted = registry::named(&heading.format).map(|format| format.describe_base(heading));
    let wanted = wanted.as_deref().unwrap_or("another");
    let tld = &heading.tld;
    match position.map(describe_position) {
        None => format!(
            "{own} follows {wanted}, but nothing is loaded for .{tld}. Load a full one first"
        ),
        Some(last) => format!(
            "{own} follows {wanted}, but the last one loaded for .{tld} is {last}. Load those \
             between them, or a later full one"
        ),
    }
}

/// What a database loaded last, in words.
pub fn describe_position(Position { format, id, day, revision, .. }: &Position) -> String {
    let document = describe(format, id, *day);
    if *revision > 0 { format!("{document}, revision {revision}") } else { document }
}

fn describe(format: &str, id: &str, day: NaiveDate) -> String {
    let unknown = || format!("the {format} document of {day}");
    registry::named(format).map_or_else(unknown, |format| format.describe(id, day))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{DomainName, Value};

    fn instant(day: u32) -> Timestamp {
        Timestamp::from_text(&format!("2020-12-{day:02}")).unwrap()
    }

    /// Judges a document of a day of December 2020, after one of the 14th whose id is `last`.
    fn verdict(
        format: &str,
        last: &str,
        extent: Extent,
        day: u32,
        id: &str,
        follows: &str,
    ) -> Verdict {
        let (tld, date) =
            (DomainName::parse("example").unwrap(), |day| instant(day).utc().date_naive());
        let position = Position {
            tld: tld.clone(),
            format: format.into(),
            id: last.into(),
            day: date(14),
            revision: 0,
            as_of: instant(14),
            full_id: "F13".into(),
        };
        let heading = Heading {
            format: format.into(),
            extent,
            tld,
            as_of: instant(day),
            day: date(day),
            id: id.into(),
            revision: 0,
            follows: follows.split_whitespace().map(String::from).collect(),
        };
        judge(&heading, Some(&position), Horizon(Some(instant(20))))
    }

    #[test]
    fn a_deposit_follows_the_one_that_it_names() {
        for (extent, day, id, follows, expected) in [
            (Extent::Differential, 15, "D15", "D14", Verdict::Next),
            (Extent::Differential, 13, "D15", "D14", Verdict::Next),
            (Extent::Differential, 16, "D16", "D15", Verdict::Gap),
            (Extent::Differential, 15, "D15", "F13", Verdict::Gap),
            (Extent::Cumulative, 16, "I16", "F13", Verdict::Next),
            (Extent::Cumulative, 16, "I16", "F06", Verdict::Gap),
            (Extent::Differential, 14, "D14", "F13", Verdict::Same),
            (Extent::Full, 14, "F14", "", Verdict::Next),
            (Extent::Full, 13, "F13", "", Verdict::Older),
            (Extent::Full, 21, "F21", "", Verdict::Future),
        ] {
            assert_eq!(
                verdict("rde", "D14", extent, day, id, follows),
                expected,
                "{id} after {follows}"
            );
        }
    }

    #[test]
    fn a_set_follows_by_content_and_only_without_that_by_date() {
        for (last, day, follows, expected) in [
            ("b", 17, "a b", Verdict::Next),
            ("b", 15, "a", Verdict::Gap),
            ("b", 15, "", Verdict::Next),
            ("", 15, "a", Verdict::Next),
            ("", 16, "", Verdict::Gap),
            ("b", 13, "b", Verdict::Older),
        ] {
            let found = verdict("whois-data", last, Extent::Differential, day, "c", follows);
            assert_eq!(found, expected, "{day}, {follows:?} after {last:?}");
        }
    }

    #[test]
    fn a_full_set_of_the_same_instant_is_new_only_with_other_content() {
        let found = ["b", "", "c"].map(|id| verdict("whois-data", "b", Extent::Full, 14, id, ""));
        assert_eq!(found, [Verdict::Same, Verdict::Same, Verdict::Next]);
    }
}
