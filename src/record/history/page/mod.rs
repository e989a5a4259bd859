//! A history as one page, which has no script and fetches nothing.

mod calendar;
mod details;
mod labels;
mod plot;

use std::cmp::Reverse;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use self::details::Detailed;
use self::labels::{FEW, Rows, name};
use super::History;
use super::day::Day;
use super::series::Series;
use crate::support::text::counted;

const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";
/// The list of trouble has no more lines than this.
const MOST_TROUBLES: usize = 15;

/// Days in a row that have the same trouble.
struct Trouble<'a> {
    row: usize,
    days: &'a [Day],
}

impl History {
    pub fn page(&self) -> String {
        let mut rows: Vec<&Series> = self.series.iter().collect();
        rows.sort_by_cached_key(|series| Reverse(series.troubles()));
        let detailed = Detailed::choose(&rows);
        let days = || rows.iter().flat_map(|series| &series.days).map(|day| day.day);
        let span = days().min().zip(days().max());
        let title = match rows[..] {
            [only] => format!("History of .{}", only.tld),
            _ => format!("History of {} feeds and sources", rows.len()),
        };
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (title) }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    h1 { (title) }
                    p {
                        @if let Some((first, last)) = span { (first) " to " (last) ". " }
                        "Written by noonday at " (self.written_at) ". All times are in UTC."
                    }
                    @for failure in &self.failures {
                        p.damage { strong { "The record is not whole. " } (failure) }
                    }
                    @if let Some(span) = span {
                        (troubles(&rows, &detailed))
                        (calendar::section(&rows, &detailed))
                        (plot::section(&rows, span))
                        (totals(&rows))
                        (detailed.section(&rows))
                    } @else {
                        p { "No day is on record." }
                    }
                }
            }
        };
        page.into_string()
    }
}

fn troubles(rows: &Rows, detailed: &Detailed) -> Markup {
    let mut all = Vec::new();
    for (row, series) in rows.iter().enumerate() {
        let runs = series.days.chunk_by(|one, next| {
            one.is_trouble() && next.is_trouble() && one.summary() == next.summary()
        });
        all.extend(runs.filter(|days| days[0].is_trouble()).map(|days| Trouble { row, days }));
    }
    all.sort_by_key(|trouble| Reverse(trouble.days.last().map(|last| last.day)));
    let troubled: usize = all.iter().map(|trouble| trouble.days.len()).sum();
    let total: usize = rows.iter().map(|series| series.days.len()).sum();
    html! {
        h2 { "Trouble" }
        @if all.is_empty() {
            p { "None, in " (counted(total as u64, "day")) "." }
        } @else {
            p {
                strong { (counted(troubled as u64, "day")) } " of " (indicatif::HumanCount(total as u64))
                " had trouble. The latest come first."
            }
            table.list {
                thead { tr { th { "Day" } th { "TLD" } th { "What happened" } } }
                @for Trouble { row, days } in all.iter().take(MOST_TROUBLES) {
                    tr {
                        td.short {
                            a href=[detailed.link(*row, days[0].day)] { (days[0].day) }
                            @if let [_, .., last] = days { " to " (last.day) }
                        }
                        td { (name(rows[*row])) }
                        td { (days[0].summary()) }
                    }
                }
            }
            @if all.len() > MOST_TROUBLES {
                p { "The calendar shows the " (all.len() - MOST_TROUBLES) " earlier cases too." }
            }
        }
    }
}

fn totals(rows: &Rows) -> Markup {
    let shown = if rows.len() > FEW {
        rows.iter().take_while(|series| series.troubles() > 0).count()
    } else {
        rows.len()
    };
    let table = |rows: &Rows| {
        html! {
            table.list {
                thead { tr { th { "TLD" } th { "Kind" } th { "Days" } th { "Last drill" } } }
                @for series in rows {
                    tr {
                        td { (name(series)) }
                        td {
                            @if series.retired { "retired " }
                            (series.format.as_deref().unwrap_or_default()) " " (series.kind)
                        }
                        td { (series.tally()) }
                        td { (series.last_drill.as_ref().map_or("none".to_owned(), |it| it.brief())) }
                    }
                }
            }
        }
    };
    let (open, folded) = rows.split_at(shown);
    html! {
        h2 { "Totals" }
        @if !open.is_empty() { (table(open)) }
        @if !folded.is_empty() {
            details { summary { (folded.len()) " without trouble" } (table(folded)) }
        }
    }
}
