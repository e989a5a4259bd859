//! What a run of `verify` found.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;

use super::summary::DocumentSummary;
use crate::support::error::Fault;
use crate::support::failure::Failure;
use crate::support::text::printable;

/// The outcome for each document that was checked.
#[derive(Serialize)]
pub struct VerifyReport {
    pub(super) documents: Vec<Checked>,
    #[serde(skip)]
    pub failures: Vec<Failure>,
}

/// The outcome for one.
#[derive(Default, Serialize)]
pub(super) struct Checked {
    pub name: String,
    pub good: bool,
    pub error: Option<String>,
    /// Who has to act on the error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fault: Option<Fault>,
    /// False where something of our own was lacking, so that nothing is known of the document.
    pub checked: bool,
    /// Why the registry that a differential deposit builds could not be judged.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alone: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub notification: Option<PathBuf>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub findings_file: Option<PathBuf>,
    #[serde(skip)]
    pub remarks: Vec<String>,
    #[serde(flatten)]
    pub document: Option<DocumentSummary>,
}

impl fmt::Display for VerifyReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Checked { name, good, checked, alone, remarks, document, .. } in &self.documents {
            let verdict = match (checked, good) {
                (false, _) => "not checked",
                (true, true) => "good",
                (true, false) => "BAD",
            };
            write!(f, "{}: {verdict}", printable(name))?;
            match document {
                Some(document) => {
                    let signed = if document.signed { "signed" } else { "unsigned" };
                    write!(f, ", {signed} {document}\n{}", document.findings)?;
                }
                None => writeln!(f)?,
            }
            if let Some(reason) = alone {
                writeln!(
                    f,
                    "  judged alone, without the registry that it builds: {}",
                    printable(reason)
                )?;
            }
            for remark in remarks {
                writeln!(f, "  {}", printable(remark))?;
            }
        }
        Ok(())
    }
}
