//! `noonday show`

use chrono::NaiveDate;

use super::export::parse_day;
use super::place::PlaceArguments;
use super::verify::KeyArguments;
use super::{Outcome, Output};
use crate::receive::Excerpt;

/// The arguments of `noonday show`.
#[derive(clap::Args)]
pub struct Arguments {
    /// An archive or an inbox: a folder, or its URL
    folder: String,
    /// Domains, hosts or reserved names, the handles of contacts, registrars or IDN tables, or ROIDs
    #[arg(required = true)]
    names: Vec<String>,
    /// The day, such as 2026-12-20 [default: the latest]
    #[arg(long, value_name = "DAY", value_parser = parse_day)]
    as_of: Option<NaiveDate>,
    #[command(flatten)]
    keys: KeyArguments,
    #[command(flatten)]
    place: PlaceArguments,
}

pub fn run(arguments: Arguments, output: &Output) -> Outcome {
    let Arguments { folder, names, as_of, keys, place } = arguments;
    let keys = keys.load()?;
    let tld = place.tld.as_ref();
    let excerpt =
        place.open(&folder, |repository| Excerpt::read(repository, &keys, tld, &names, as_of))?;
    output.report(&excerpt)?;
    Ok(excerpt.failures)
}
