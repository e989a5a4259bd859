//! `noonday verify`

use std::fmt;
use std::path::PathBuf;

use anyhow::{Result, anyhow};
use serde::Serialize;

use super::{Outcome, Output};
use crate::format::registry;
use crate::receive::{self, Agent, Input, Keys, Verified};
use crate::seal::Algorithms;
use crate::support::error::{Class, Fault, usage};
use crate::support::failure::{Failure, Stage};
use crate::support::rules::{RuleOptions, RuleSet};
use crate::support::text::{counted, printable};

/// The arguments of `noonday verify`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Files, or folders of sets. Any file of a set stands for the whole set
    #[arg(required = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    keys: KeyArguments,
    #[command(flatten)]
    rules: RuleOptions,
    /// The escrow agent in whose name ICANN's notification is written for each deposit
    #[arg(long, value_name = "NAME", requires = "notifications")]
    agent: Option<String>,
    /// The folder for those notifications
    #[arg(long, value_name = "DIR", requires = "agent")]
    notifications: Option<PathBuf>,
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
    /// Admit DH/DSS 2048/1024 keys, keys without flags, SHA-1 signatures and 3DES
    #[arg(long)]
    legacy_keys: bool,
}

impl KeyArguments {
    pub fn load(&self) -> Result<Keys> {
        Keys::load(
            self.key.as_deref(),
            self.passphrase_file.as_deref(),
            self.sender.as_deref(),
            Algorithms::of_setting(self.legacy_keys),
        )
    }
}

/// The outcome for each document that was checked.
#[derive(Serialize)]
pub struct VerifyReport {
    documents: Vec<Checked>,
}

#[derive(Serialize)]
struct Checked {
    name: String,
    good: bool,
    error: Option<String>,
    /// Who has to act on the error.
    #[serde(skip_serializing_if = "Option::is_none")]
    fault: Option<Fault>,
    /// False where the command lacked something, so that nothing is known of the document.
    checked: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    notification: Option<PathBuf>,
    #[serde(flatten)]
    document: Option<Verified>,
}

pub fn run(arguments: Arguments, output: &Output) -> Outcome {
    let rules = registry::rule_set(&arguments.rules)?;
    let agent = arguments.agent.zip(arguments.notifications);
    let agent = agent.map(|(name, folder)| Agent::new(&name, folder).map_err(usage)).transpose()?;
    let inputs = Input::gather(&arguments.paths)?;
    let (mut report, mut failures) = check(&inputs, &arguments.keys.load()?, &rules);
    for (input, checked) in inputs.iter().zip(&mut report.documents).filter(|(_, it)| it.checked) {
        let Some(agent) = &agent else { break };
        match agent.notify(input, checked.document.as_ref(), None) {
            Ok(path) => checked.notification = path,
            Err(error) => failures.push(Failure::general(Stage::Verify, &error)),
        }
    }
    output.report(&report)?;
    Ok(failures)
}

pub fn check(inputs: &[Input], keys: &Keys, rules: &RuleSet) -> (VerifyReport, Vec<Failure>) {
    let mut documents = Vec::new();
    let mut failures = Vec::new();
    for input in inputs {
        let (document, error) = match receive::verify(input, keys, rules) {
            Ok(document) => {
                let findings = document.findings.count();
                let error = (findings > 0).then(|| {
                    Fault::Theirs.blame(anyhow!("it has {}", counted(findings, "finding")))
                });
                (Some(document), error)
            }
            Err(error) => (None, Some(error)),
        };
        let name = input.name();
        let text = error.as_ref().map(|error| format!("{error:#}"));
        let fault = error.as_ref().map(Fault::of);
        let checked = error.as_ref().is_none_or(|error| Class::of(error) != Class::Usage);
        failures.extend(
            error.map(|error| Failure::general(Stage::Verify, &error.context(name.clone()))),
        );
        documents.push(Checked {
            name,
            good: text.is_none(),
            error: text,
            fault,
            checked,
            notification: None,
            document,
        });
    }
    (VerifyReport { documents }, failures)
}

impl fmt::Display for VerifyReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Checked { name, good, checked, notification, document, .. } in &self.documents {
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
            if let Some(path) = notification {
                writeln!(f, "  wrote {}", path.display())?;
            }
        }
        Ok(())
    }
}
