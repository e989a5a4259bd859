//! Domains and sizes over time, as inline SVG.

use std::collections::BTreeMap;

use bytesize::ByteSize;
use chrono::{Days, NaiveDate};
use indicatif::HumanCount;
use maud::{Markup, html};

use super::labels::{Rows, name};
use crate::record::history::day::Day;
use crate::record::history::series::Series;

/// More feeds and sources than this are plotted as their sum.
const MOST_PLOTS: usize = 4;
const LEFT: f64 = 72.0;
const RIGHT: f64 = 470.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = 130.0;

/// The first and the last day of the page.
type Span = (NaiveDate, NaiveDate);
type Points = BTreeMap<NaiveDate, u64>;

fn domains_of(day: &Day) -> Option<u64> {
    day.standing().rev().find_map(|set| set.record.domains)
}

/// Each TLD counts once, with its latest figure, so that a missed day is no fall.
fn domains(rows: &Rows) -> Points {
    let mut by_day = BTreeMap::<NaiveDate, Vec<(&Series, u64)>>::new();
    for series in rows {
        for day in &series.days {
            by_day.entry(day.day).or_default().extend(domains_of(day).map(|it| (*series, it)));
        }
    }
    let mut latest = BTreeMap::<_, (&Series, u64)>::new();
    let mut points = Points::new();
    for (day, counts) in by_day.into_iter().filter(|(_, counts)| !counts.is_empty()) {
        latest.retain(|_, (series, _)| {
            !series.retired || series.days.last().is_some_and(|last| last.day >= day)
        });
        latest.extend(counts.into_iter().map(|(series, count)| (&series.tld, (series, count))));
        points.insert(day, latest.values().fold(0, |sum, (_, count)| count.saturating_add(sum)));
    }
    points
}

fn sizes(rows: &Rows) -> Points {
    let mut points = Points::new();
    for day in rows.iter().flat_map(|series| &series.days) {
        for set in day.standing().filter(|set| !set.record.files.is_empty()) {
            let sum = points.entry(day.day).or_default();
            *sum = sum.saturating_add(set.record.bytes());
        }
    }
    points
}

pub fn section(rows: &Rows, span: Span) -> Markup {
    let pair = |rows: &Rows, whose: Markup| {
        html! {
            div.plots {
                figure {
                    figcaption { "Domains of " (whose) }
                    (Frame::new(&domains(rows), span).line())
                }
                figure {
                    figcaption { "Size of each day's files of " (whose) }
                    (Frame::new(&sizes(rows), span).bars())
                }
            }
        }
    };
    html! {
        h2 { "Domains and sizes" }
        @if rows.len() <= MOST_PLOTS {
            @for series in rows { (pair(&[series], name(series))) }
        } @else {
            (pair(rows, html! { "all TLDs" }))
        }
    }
}

/// One plot's points and axes. Its values start at zero.
struct Frame<'a> {
    points: &'a Points,
    span: Span,
    top: u64,
}

/// The least round number that is no smaller, and whose half is whole.
fn round_up(value: u64) -> u64 {
    let powers = std::iter::successors(Some(1_u64), |power| power.checked_mul(10));
    let mut steps = powers.flat_map(|power| [2, 4, 6, 8, 10].map(|it| power.saturating_mul(it)));
    steps.find(|step| *step >= value).unwrap_or(value)
}

impl<'a> Frame<'a> {
    fn new(points: &'a Points, span: Span) -> Self {
        Self { points, span, top: round_up(points.values().copied().max().unwrap_or(0)) }
    }

    fn length(&self) -> u64 {
        (self.span.1 - self.span.0).num_days().unsigned_abs() + 1
    }

    fn day_width(&self) -> f64 {
        (RIGHT - LEFT) / self.length() as f64
    }

    fn x(&self, day: NaiveDate) -> f64 {
        LEFT + ((day - self.span.0).num_days() as f64 + 0.5) * self.day_width()
    }

    fn y(&self, value: u64) -> f64 {
        BOTTOM - (BOTTOM - TOP) * value as f64 / self.top as f64
    }

    fn line(&self) -> Markup {
        let point = |(day, value): (&NaiveDate, &u64)| (self.x(*day), self.y(*value));
        let points = self.points.iter().map(point).map(|(x, y)| format!("{x:.1},{y:.1}"));
        let shapes = html! {
            polyline points=(points.collect::<Vec<_>>().join(" ")) {}
            @if let Some((x, y)) = self.points.last_key_value().map(point) {
                circle cx=(format!("{x:.1}")) cy=(format!("{y:.1}")) r="2.5" {}
            }
        };
        self.around(&shapes, |count| HumanCount(count).to_string())
    }

    fn bars(&self) -> Markup {
        let bar = |(day, value): (&NaiveDate, &u64)| {
            // A set that is small beside a full one must not look like none.
            format!("M{:.1} {BOTTOM}V{:.1}", self.x(*day), self.y(*value).min(BOTTOM - 1.5))
        };
        let bars: String = self.points.iter().map(bar).collect();
        let width = format!("{:.2}", (self.day_width() * 0.8).min(16.0));
        let shapes = html! { path.bars d=(bars) stroke-width=(width) {} };
        self.around(&shapes, |bytes| ByteSize(bytes).display().si().to_string())
    }

    fn around(&self, shapes: &Markup, unit: fn(u64) -> String) -> Markup {
        let Some((last_day, last)) = self.points.last_key_value() else {
            return html! { p { "Not known." } };
        };
        let (start, end) = self.span;
        let middle = start + Days::new(self.length() / 2);
        let latest = format!("{} on {last_day}", unit(*last));
        html! {
            svg viewBox="0 0 480 152" role="img" aria-label=(latest) {
                @for value in [0, self.top / 2, self.top] {
                    @let y = format!("{:.1}", self.y(value));
                    line x1=(LEFT) x2=(RIGHT) y1=(y) y2=(y) {}
                    text x=(LEFT - 6.0) y=(y) dy="4" text-anchor="end" { (unit(value)) }
                }
                (shapes)
                text x=(LEFT) y="147" { (start) }
                @if self.length() > 4 {
                    text x=(format!("{:.1}", self.x(middle))) y="147" text-anchor="middle" { (middle) }
                }
                @if end > start { text x=(RIGHT) y="147" text-anchor="end" { (end) } }
            }
            small { "Latest: " (latest) }
        }
    }
}
