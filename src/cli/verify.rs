//! `noonday verify`

use std::fmt;
use std::path::PathBuf;

use anyhow::{Result, anyhow};
use serde::Serialize;

use super::{Outcome, Output};
use crate::receive::{self, Input, Keys, Verified};
use crate::support::error::{Failure, Stage};
use crate::support::text::{counted, printable};

/// The arguments of `noonday verify`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Files, or folders of sets. Any file of a set stands for the whole set
    #[arg(required = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    keys: KeyArguments,
}

/// The flags that name the keys which open sealed files.
#[derive(clap::Args)]
pub struct KeyArguments {
    /// Your secret key, to which the files are encrypted
    #[arg(long, value_name = "SECRET", requires = "sender")]
    key: Option<PathBuf>,
    /// The sender's public key. With it, a file that it did not sign is refused
    #[arg(long, value_name = "PUBLIC")]
    sender: Option<PathBuf>,
    /// A file whose first line is the secret key's passphrase [default: $NOONDAY_PASSPHRASE]
    #[arg(long, value_name = "FILE")]
    passphrase_file: Option<PathBuf>,
    /// Admit DH/DSS 2048/1024 keys and SHA-1 signatures
    #[arg(long)]
    legacy_keys: bool,
}

impl KeyArguments {
    pub fn load(&self) -> Result<Keys> {
        Keys::load(
            self.key.as_deref(),
            self.passphrase_file.as_deref(),
            self.sender.as_deref(),
            self.legacy_keys,
        )
    }
}

/// The outcome for each document that was checked.
#[derive(Serialize)]
pub struct Report {
    documents: Vec<Checked>,
}

#[derive(Serialize)]
struct Checked {
    name: String,
    good: bool,
    error: Option<String>,
    #[serde(flatten)]
    document: Option<Verified>,
}

pub fn run(arguments: Arguments, output: &Output) -> Outcome {
    let (report, failures) = check(&Input::gather(&arguments.paths)?, &arguments.keys.load()?);
    output.report(&report)?;
    Ok(failures)
}

pub fn check(inputs: &[Input], keys: &Keys) -> (Report, Vec<Failure>) {
    let (mut documents, mut failures) = (Vec::new(), Vec::new());
    for input in inputs {
        let (document, error) = match receive::verify(input, keys) {
            Ok(document) => {
                let findings = document.findings.count();
                (
                    Some(document),
                    (findings > 0).then(|| anyhow!("it has {}", counted(findings, "finding"))),
                )
            }
            Err(error) => (None, Some(error)),
        };
        let (name, text) = (input.name(), error.as_ref().map(|error| format!("{error:#}")));
        failures.extend(
            error.map(|error| Failure::general(Stage::Verify, &error.context(name.clone()))),
        );
        documents.push(Checked { name, good: text.is_none(), error: text, document });
    }
    (Report { documents }, failures)
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Checked { name, good, document, .. } in &self.documents {
            let name = printable(name);
            let Some(document) = document else {
                writeln!(f, "{name}: BAD")?;
                continue;
            };
            let verdict = if *good { "good" } else { "BAD" };
            let signed = if document.signed { "signed" } else { "unsigned" };
            writeln!(f, "{name}: {verdict}, {signed} {document}")?;
            write!(f, "{}", document.findings)?;
        }
        Ok(())
    }
}
