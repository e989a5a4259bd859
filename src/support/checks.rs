//! The results of a dry run, in which one failure does not hide the next.

use std::fmt;

use anyhow::Result;
use serde::Serialize;

use super::failure::{Failure, Stage};
use super::text::printable;

/// The outcome of each check so far, without repeats.
#[derive(Default, Serialize)]
pub struct Checks {
    checks: Vec<Check>,
    #[serde(skip)]
    pub failures: Vec<Failure>,
}

#[derive(PartialEq, Serialize)]
struct Check {
    subject: String,
    result: &'static str,
    message: String,
}

impl Checks {
    fn push(&mut self, subject: &str, result: &'static str, message: String) -> bool {
        let check = Check { subject: subject.to_owned(), result, message };
        // Feeds may share a key or a database.
        let is_new = !self.checks.contains(&check);
        if is_new {
            self.checks.push(check);
        }
        is_new
    }

    /// Notes what was found, or why it failed.
    pub fn note(&mut self, subject: &str, outcome: Result<String>) {
        match outcome {
            Ok(found) => {
                self.push(subject, "ok", found);
            }
            Err(error) if self.push(subject, "failed", format!("{error:#}")) => {
                self.failures
                    .push(Failure::general(Stage::Check, &error.context(subject.to_owned())));
            }
            Err(_) => {}
        }
    }

    pub fn warn(&mut self, subject: &str, message: String) {
        self.push(subject, "warning", message);
    }
}

impl fmt::Display for Checks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.checks.iter().try_for_each(|Check { subject, result, message }| {
            let result = if *result == "failed" { "FAILED" } else { result };
            writeln!(f, "{result:<8} {subject}: {}", printable(message))
        })
    }
}
