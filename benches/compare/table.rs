//! The results, as a Markdown table.

use std::fmt;

use crate::runs::Runs;

pub enum Target {
    AtLeast(f64),
    AtMost(f64),
    None,
}

pub struct Row([String; 5]);

impl Row {
    /// The target is for the ratio of ours to theirs.
    pub fn pair(
        what: &str,
        unit: &str,
        ours: f64,
        (rival, theirs): (&str, f64),
        target: Target,
    ) -> Self {
        let beside = format!("{} ({rival})", figure(theirs, unit));
        let ratio = ours / theirs;
        Self([
            what.into(),
            figure(ours, unit),
            beside,
            format!("{ratio:.2}"),
            target.judge(ratio, ""),
        ])
    }

    /// The ratio of the median times, and the least and the greatest ratio of any one round.
    pub fn times(what: &str, ours: &Runs, (rival, theirs): (&str, &Runs), target: Target) -> Self {
        let mut row = Self::pair(what, "s", ours.seconds(), (rival, theirs.seconds()), target);
        let mut ratios: Vec<_> =
            ours.0.iter().zip(&theirs.0).map(|(a, b)| a.seconds / b.seconds).collect();
        ratios.sort_by(f64::total_cmp);
        if let [least, .., greatest] = ratios[..] {
            row.0[3] += &format!(" ({least:.2}–{greatest:.2})");
        }
        row
    }

    pub fn single(what: &str, unit: &str, ours: f64, target: Target) -> Self {
        Self([
            what.into(),
            figure(ours, unit),
            String::new(),
            String::new(),
            target.judge(ours, unit),
        ])
    }
}

impl Target {
    fn judge(self, value: f64, unit: &str) -> String {
        let (sign, bound, is_met) = match self {
            Self::AtLeast(bound) => ('≥', bound, value >= bound),
            Self::AtMost(bound) => ('≤', bound, value <= bound),
            Self::None => return String::new(),
        };
        let bound = format!("{} {unit}", (bound * 100.0).round() / 100.0);
        format!("{sign} {}: {}", bound.trim_end(), if is_met { "met" } else { "MISSED" })
    }
}

fn figure(value: f64, unit: &str) -> String {
    let decimals = match value {
        ..1.0 => 2,
        ..100.0 => 1,
        _ => 0,
    };
    format!("{value:.decimals$} {unit}")
}

#[derive(Default)]
pub struct Table(Vec<Row>);

impl Table {
    /// Shows the rows at once too, since a whole run is long.
    pub fn add(&mut self, rows: Vec<Row>) {
        for row in &rows {
            eprintln!("  {}", row.0.join("  "));
        }
        self.0.extend(rows);
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "| Work | noonday | Beside | Ratio | Target |\n|---|--:|---|--:|---|")?;
        for row in &self.0 {
            writeln!(f, "| {} |", row.0.join(" | "))?;
        }
        Ok(())
    }
}
