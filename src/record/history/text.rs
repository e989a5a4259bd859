//! A history as text.

use std::fmt;

use super::History;
use super::series::Series;
use crate::support::text::printable;

impl fmt::Display for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.series.is_empty() {
            return writeln!(f, "nothing is on record yet");
        }
        for (at, series) in self.series.iter().enumerate() {
            write!(f, "{}{series}", if at == 0 { "" } else { "\n" })?;
        }
        Ok(())
    }
}

impl fmt::Display for Series {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", printable(&self.label()))?;
        for day in &self.days {
            writeln!(f, "  {} {}", day.day, day.summary())?;
            for set in &day.sets {
                writeln!(f, "    {}", printable(&set.title()))?;
                for (label, text) in set.lines() {
                    writeln!(f, "      {label:<10} {}", printable(&text))?;
                }
            }
            for (label, text) in day.lines() {
                writeln!(f, "    {label:<12} {}", printable(&text))?;
            }
        }
        if let Some(drill) = &self.last_drill {
            writeln!(f, "  the last drill {}", printable(&drill.describe()))?;
        }
        writeln!(f, "  {}", self.tally())
    }
}
