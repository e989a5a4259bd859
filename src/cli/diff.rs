//! `noonday diff`

use std::io::{self, BufWriter, StdoutLock, Write};

use anyhow::Result;
use chrono::NaiveDate;

use super::export::parse_day;
use super::output::unless_closed;
use super::place::PlaceArguments;
use super::verify::KeyArguments;
use super::{Outcome, Output};
use crate::receive::{Comparison, Difference, Tally};
use crate::support::failure::{Failure, Stage};

/// The arguments of `noonday diff`.
#[derive(clap::Args)]
pub struct Arguments {
    /// An archive or an inbox: a folder, or its URL
    folder: String,
    /// The first day, such as 2026-12-20
    #[arg(long, value_name = "DAY", value_parser = parse_day)]
    from: NaiveDate,
    /// The day that is compared with it
    #[arg(long, value_name = "DAY", value_parser = parse_day)]
    to: NaiveDate,
    /// Print the old and the new values too, which may be personal data
    #[arg(long)]
    values: bool,
    #[command(flatten)]
    keys: KeyArguments,
    #[command(flatten)]
    place: PlaceArguments,
}

pub fn run(arguments: Arguments, output: &Output) -> Outcome {
    let Arguments { folder, from, to, values, keys, place } = arguments;
    let comparison = Comparison { keys: &keys.load()?, from, to, with_values: values };
    place.open(&folder, |repository| {
        let out = BufWriter::new(io::stdout().lock());
        let mut printer = Printer { out, json: output.json, count: 0, tallies: Vec::new() };
        let mut failures = Vec::new();
        for tld in repository.tlds(place.tld.as_ref())? {
            let compared = comparison.run(repository, tld.as_ref(), |it| printer.difference(it));
            let errors = match compared {
                Ok(tally) => {
                    let errors = tally.failures().collect();
                    printer.tally(tally)?;
                    errors
                }
                Err(error) => vec![error],
            };
            failures.extend(errors.iter().map(|error| Failure::general(Stage::Command, error)));
        }
        printer.finish()?;
        Ok(failures)
    })
}

/// Prints each difference as it is found, since there may be millions.
struct Printer {
    out: BufWriter<StdoutLock<'static>>,
    json: bool,
    count: u64,
    tallies: Vec<Tally>,
}

const JSON_START: &str = "{\n  \"changes\": [";

impl Printer {
    fn difference(&mut self, difference: &Difference) -> Result<()> {
        self.count += 1;
        if !self.json {
            return self.print(&difference.to_string());
        }
        let before = if self.count == 1 { JSON_START } else { "," };
        self.print(&format!("{before}\n    {}", serde_json::to_string(difference)?))
    }

    fn tally(&mut self, tally: Tally) -> Result<()> {
        if !self.json {
            self.print(&tally.to_string())?;
        }
        self.tallies.push(tally);
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        if self.json {
            let before = if self.count == 0 { JSON_START } else { "\n  " };
            let tallies = serde_json::to_string_pretty(&self.tallies)?.replace('\n', "\n  ");
            self.print(&format!("{before}],\n  \"tlds\": {tallies}\n}}\n"))?;
        }
        unless_closed(self.out.flush())
    }

    fn print(&mut self, text: &str) -> Result<()> {
        unless_closed(self.out.write_all(text.as_bytes()))
    }
}
