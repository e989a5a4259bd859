//! Whether a document is the next one for a database.

use std::cmp::Ordering;

use chrono::{NaiveDate, TimeDelta};

use crate::format::{Continuity, Predecessor, registry};
use crate::model::{SetHeader, SetType, Timestamp};
use crate::store::{Overrides, Position};

/// How far ahead of our clock a document may be. A day can be issued before its cut-off.
const MOST_AHEAD: TimeDelta = TimeDelta::hours(48);

/// Where a document stands to what a database has.
#[derive(Debug, PartialEq)]
pub enum Succession {
    Next,
    /// It shows the same instant as what was loaded last.
    Same,
    Older,
    /// It is newer, but builds on something that was not loaded.
    Gap,
    /// It is dated too far in the future.
    Future,
}

/// The latest instant that a document can truly show. What was loaded with a later one is taken
/// for older than any other, so that a copy recovers from it.
#[derive(Clone, Copy)]
pub struct FutureLimit(Option<Timestamp>);

impl FutureLimit {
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

/// How a set stands to the last one that the copy has loaded.
pub fn succession(
    header: &SetHeader,
    position: Option<&Position>,
    future_limit: FutureLimit,
) -> Succession {
    if future_limit.excludes(header.as_of) {
        return Succession::Future;
    }
    let Some(last) = position else {
        return if header.is_full() { Succession::Next } else { Succession::Gap };
    };
    let last_day = future_limit.day_of(last);
    let age =
        (header.day, header.as_of, header.revision).cmp(&(last_day, last.as_of, last.revision));
    let id = &last.id;
    let full_id = &last.full_id;
    let before = &Predecessor { format: &last.format, id, full_id, day: last_day, order: age };
    let format = registry::named(&header.format);
    let link = match format {
        Some(format) if header.format == last.format && !header.is_full() => {
            format.properties().chaining.continuity(header, before)
        }
        _ => Continuity::None,
    };
    let follows = link == Continuity::IfNewer;
    let supersedes =
        || format.is_some_and(|format| format.properties().chaining.supersedes(header, before));
    match age {
        _ if link == Continuity::Direct => Succession::Next,
        Ordering::Less => Succession::Older,
        Ordering::Equal if header.set_type == SetType::Cumulative && follows => Succession::Next,
        Ordering::Equal if header.is_full() && header.id != last.id && supersedes() => {
            Succession::Next
        }
        Ordering::Equal => Succession::Same,
        Ordering::Greater if follows || header.is_full() => Succession::Next,
        Ordering::Greater => Succession::Gap,
    }
}

/// Why a document from the future is not loaded.
pub fn explain_future(header: &SetHeader) -> String {
    format!(
        "it is as of {}, which is in the future, and no sound one could follow it. Check this \
         machine's clock, and ask the sender to withdraw it. To load it all the same, add \
         --allow-future",
        header.as_of
    )
}

/// Why a document that builds on another cannot be loaded.
pub fn explain_gap(header: &SetHeader, position: Option<&Position>) -> String {
    let own = describe(&header.format, &header.id, header.day);
    let wanted = registry::named(&header.format)
        .map(|format| format.properties().chaining.describe_base(header));
    let wanted = wanted.as_deref().unwrap_or("another");
    let tld = &header.tld;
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
    registry::named(format)
        .map_or_else(unknown, |format| format.properties().chaining.describe(id, day))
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
        set_type: SetType,
        day: u32,
        id: &str,
        follows: &str,
    ) -> Succession {
        let tld = DomainName::parse("example").unwrap();
        let date = |day| instant(day).utc().date_naive();
        let position = Position {
            tld: tld.clone(),
            format: format.into(),
            id: last.into(),
            day: date(14),
            revision: 0,
            as_of: instant(14),
            full_id: "F13".into(),
        };
        let header = SetHeader {
            format: format.into(),
            set_type,
            tld,
            as_of: instant(day),
            day: date(day),
            id: id.into(),
            revision: 0,
            follows: follows.split_whitespace().map(String::from).collect(),
        };
        succession(&header, Some(&position), FutureLimit(Some(instant(20))))
    }

    #[test]
    fn a_deposit_follows_the_one_that_it_names() {
        for (set_type, day, id, follows, expected) in [
            (SetType::Differential, 15, "D15", "D14", Succession::Next),
            (SetType::Differential, 13, "D15", "D14", Succession::Next),
            (SetType::Differential, 16, "D16", "D15", Succession::Gap),
            (SetType::Differential, 15, "D15", "F13", Succession::Gap),
            (SetType::Cumulative, 16, "I16", "F13", Succession::Next),
            (SetType::Cumulative, 16, "I16", "F06", Succession::Gap),
            (SetType::Differential, 14, "D14", "F13", Succession::Same),
            (SetType::Full, 14, "F14", "", Succession::Next),
            (SetType::Full, 13, "F13", "", Succession::Older),
            (SetType::Full, 21, "F21", "", Succession::Future),
        ] {
            assert_eq!(
                verdict("rde", "D14", set_type, day, id, follows),
                expected,
                "{id} after {follows}"
            );
        }
    }

    #[test]
    fn a_set_follows_by_content_and_only_without_that_by_date() {
        for (last, day, follows, expected) in [
            ("b", 17, "a b", Succession::Next),
            ("b", 15, "a", Succession::Gap),
            ("b", 15, "", Succession::Next),
            ("", 15, "a", Succession::Next),
            ("", 16, "", Succession::Gap),
            ("b", 13, "b", Succession::Older),
        ] {
            let found = verdict("whois-data", last, SetType::Differential, day, "c", follows);
            assert_eq!(found, expected, "{day}, {follows:?} after {last:?}");
        }
    }

    #[test]
    fn a_full_set_of_the_same_instant_is_new_only_with_other_content() {
        let found = ["b", "", "c"].map(|id| verdict("whois-data", "b", SetType::Full, 14, id, ""));
        assert_eq!(found, [Succession::Same, Succession::Same, Succession::Next]);
    }
}
