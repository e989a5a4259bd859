//! Each day's details, for as many days as a page can bear.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use chrono::NaiveDate;
use maud::{Markup, html};

use super::labels::{FEW, Rows, class, mark, name};
use crate::record::history::day::Day;
use crate::record::history::words::Line;
use crate::support::text::{counted, printable};

/// Four years of one TLD, at about a kilobyte for each day.
const MOST_DAYS: usize = 1500;

/// The days whose details the page has, by their rows.
pub struct Detailed {
    days: BTreeSet<(usize, NaiveDate)>,
    left_out: usize,
}

fn anchor(row: usize, day: NaiveDate) -> String {
    format!("r{row}-{day}")
}

impl Detailed {
    /// Those with trouble, and then the latest.
    pub fn choose(rows: &Rows) -> Self {
        let mut all = Vec::new();
        for (row, series) in rows.iter().enumerate() {
            all.extend(series.days.iter().map(|day| (Reverse((day.is_trouble(), day.day)), row)));
        }
        all.sort_unstable();
        let days = all.iter().take(MOST_DAYS).map(|(Reverse((_, day)), row)| (*row, *day));
        Self { days: days.collect(), left_out: all.len().saturating_sub(MOST_DAYS) }
    }

    pub fn link(&self, row: usize, day: NaiveDate) -> Option<String> {
        self.days.contains(&(row, day)).then(|| format!("#{}", anchor(row, day)))
    }

    pub fn section(&self, rows: &Rows) -> Markup {
        let mut days = Vec::new();
        for (row, series) in rows.iter().enumerate() {
            let own = series.days.iter().filter(|day| self.days.contains(&(row, day.day)));
            days.extend(own.map(|day| (row, day)));
        }
        days.sort_by_key(|(row, day)| (Reverse(day.day), *row));
        let (open, folded): (Vec<_>, Vec<_>) =
            days.into_iter().partition(|(_, day)| rows.len() <= FEW || day.is_trouble());
        html! {
            h2 { "Days" }
            @if self.left_out > 0 {
                p {
                    "These are the days with trouble, and then the latest. The details of "
                    (counted(self.left_out as u64, "more day")) " are left out. For those, narrow the page with "
                    code { "--feed" } ", " code { "--from" } " or " code { "--to" } "."
                }
            }
            @for (row, day) in open { (entry(rows, row, day)) }
            @if !folded.is_empty() {
                details {
                    summary { (counted(folded.len() as u64, "day")) " without trouble" }
                    @for (row, day) in folded { (entry(rows, row, day)) }
                }
            }
        }
    }
}

fn entry(rows: &Rows, row: usize, day: &Day) -> Markup {
    let mark = mark(day);
    html! {
        article id=(anchor(row, day.day)) {
            h3 {
                b class=[class(mark)] { (mark) } " " (day.day) " " (name(rows[row]))
                " " span { (day.summary()) }
            }
            @for set in &day.sets {
                h4 { (printable(&set.title())) }
                (list(&set.lines()))
            }
            (list(&day.lines()))
        }
    }
}

fn list(lines: &[Line]) -> Markup {
    html! {
        @if !lines.is_empty() {
            dl {
                @for (label, text) in lines {
                    @let is_code = matches!(*label, "file" | "signer" | "recipients");
                    dt { (label) }
                    dd.c[is_code] { (printable(text)) }
                }
            }
        }
    }
}
