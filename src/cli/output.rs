//! Reports on standard output, as text or as JSON.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

use anyhow::{Context, Result};
use serde::Serialize;

use crate::support::failure::Failure;

/// What failed without stopping the rest of a command's work.
pub type Outcome = Result<Vec<Failure>>;

/// Standard output, where each command prints one report.
pub struct Output {
    pub json: bool,
}

impl Output {
    /// Prints a report, whose text form ends in a line break.
    pub fn report(&self, report: &(impl Serialize + Display)) -> Result<()> {
        let text = if self.json {
            serde_json::to_string_pretty(report)? + "\n"
        } else {
            report.to_string()
        };
        unless_closed(io::stdout().write_all(text.as_bytes()))
    }
}

/// The outcome of a write to standard output.
pub fn unless_closed(written: io::Result<()>) -> Result<()> {
    match written {
        // The reader, such as `head`, has seen enough. The work itself is done.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}
