//! The calendar: a row for each TLD and month, and a mark for each day.

use std::collections::BTreeMap;

use chrono::{Datelike, NaiveDate};
use maud::{Markup, html};

use super::details::Detailed;
use super::labels::{FEW, Rows, class, mark, name};
use crate::record::history::day::Day;
use crate::record::journal::Month;

const LEGEND: [(&str, &str); 10] = [
    ("•", "sent or received"),
    ("✓", "and passed"),
    ("○", "waiting"),
    ("M", "missed"),
    ("F", "failed by the agent"),
    ("H", "held"),
    ("L", "late"),
    ("W", "withdrawn"),
    ("!", "other trouble"),
    ("?", "not known"),
];

/// One series' days of one month.
struct Strip<'a> {
    row: usize,
    days: &'a [Day],
}

impl Strip<'_> {
    fn has_trouble(&self) -> bool {
        self.days.iter().any(Day::is_trouble)
    }
}

pub fn section(rows: &Rows, detailed: &Detailed) -> Markup {
    let mut months = BTreeMap::<Month, Vec<Strip>>::new();
    for (row, series) in rows.iter().enumerate() {
        for days in series.days.chunk_by(|one, next| Month::of(one.day) == Month::of(next.day)) {
            months.entry(Month::of(days[0].day)).or_default().push(Strip { row, days });
        }
    }
    html! {
        h2 { "Calendar" }
        p.legend {
            @for (mark, meaning) in LEGEND {
                span { b class=[class(mark)] { (mark) } " " (meaning) } " "
            }
            span { "Blank: nothing was owed." }
        }
        @if rows.len() == 1 {
            div.wide { table.calendar {
                (head("Month", 31))
                @for strip in months.values().rev().flatten() {
                    tr { th { (month_name(strip.days[0].day)) } (cells(strip, 31, detailed)) }
                }
            } }
        } @else {
            @for strips in months.values().rev() { (month(rows, strips, detailed)) }
        }
    }
}

fn month_name(day: NaiveDate) -> String {
    day.format("%B %Y").to_string()
}

fn head(title: &str, length: u32) -> Markup {
    html! {
        thead { tr {
            th { (title) }
            @for number in 1..=31 { th { @if number <= length { (number) } } }
        } }
    }
}

fn month(rows: &Rows, strips: &[Strip], detailed: &Detailed) -> Markup {
    let Some(day) = strips.first().map(|strip| strip.days[0].day) else { return html! {} };
    let length = u32::from(day.num_days_in_month());
    let (mut open, mut folded): (Vec<_>, Vec<_>) = strips.iter().partition(|it| it.has_trouble());
    if rows.len() <= FEW {
        open.append(&mut folded);
    }
    let table = |strips: &[&Strip]| {
        html! {
            div.wide { table.calendar {
                (head(&month_name(day), length))
                @for strip in strips {
                    tr { th { (name(rows[strip.row])) } (cells(strip, length, detailed)) }
                }
            } }
        }
    };
    html! {
        @if !open.is_empty() { (table(&open)) }
        @if !folded.is_empty() {
            details {
                summary { (month_name(day)) ": " (folded.len()) " without trouble" }
                (table(&folded))
            }
        }
    }
}

fn cells(strip: &Strip, length: u32, detailed: &Detailed) -> Markup {
    html! {
        @for number in 1..=length {
            @if let Some(day) = strip.days.iter().find(|day| day.day.day() == number) {
                @let mark = mark(day);
                td class=[class(mark)] title=[day.is_trouble().then(|| day.summary())] {
                    @if let Some(link) = detailed.link(strip.row, day.day) {
                        a href=(link) { (mark) }
                    } @else {
                        (mark)
                    }
                }
            } @else {
                td {}
            }
        }
    }
}
