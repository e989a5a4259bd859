//! How every part of the page names a series and marks a day.

use maud::{Markup, html};

use crate::format::escrow::Outcome;
use crate::record::history::day::{Day, State};
use crate::record::history::series::Series;

/// With more feeds and sources than this, those without trouble are folded away.
pub const FEW: usize = 12;

/// The series with the most trouble first. Its place is a series' number in the page's anchors.
pub type Rows<'a> = [&'a Series];

/// A series' TLD, and its section or its name.
pub fn name(series: &Series) -> Markup {
    html! { "." (series.tld) " " small { (series.section.as_ref().unwrap_or(&series.name)) } }
}

/// Trouble has a letter, so that no colour is needed.
pub fn mark(day: &Day) -> &'static str {
    match day.state {
        State::Missed => "M",
        _ if day.has_failed() => "F",
        State::Held => "H",
        State::Withdrawn => "W",
        State::Unknown => "?",
        _ if !day.problems.is_empty() => "!",
        State::Late => "L",
        State::Waiting => "○",
        State::Sent | State::Received if day.verdict == Some(Outcome::Passed) => "✓",
        State::Sent | State::Received => "•",
    }
}

/// The class of a mark: `b` for a day without a good set, and `t` for lesser trouble.
pub fn class(mark: &str) -> Option<&'static str> {
    match mark {
        "M" | "F" => Some("b"),
        "•" | "✓" | "○" => None,
        _ => Some("t"),
    }
}
