//! Asking a person at a terminal.

use std::fmt::Display;
use std::io::stdin;

use anyhow::{Context, Result};

use crate::support::error::usage;

/// Asks until the answer can be read. An empty one stands for the `default`, if there is one.
pub fn ask<T, E: Display>(
    question: &str,
    default: Option<&str>,
    parse: impl Fn(&str) -> Result<T, E>,
) -> Result<T> {
    loop {
        eprint!("{question}{}: ", default.map_or(String::new(), |default| format!(" [{default}]")));
        let mut line = String::new();
        if stdin().read_line(&mut line).context("cannot read the answer")? == 0 {
            return Err(usage("there was no answer, so nothing was written"));
        }
        let answer = line.trim();
        match parse(if answer.is_empty() { default.unwrap_or_default() } else { answer }) {
            Ok(value) => return Ok(value),
            Err(error) => eprintln!("That will not do: {error:#}."),
        }
    }
}
