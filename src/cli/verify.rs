//! `noonday verify`

use std::path::PathBuf;

use anyhow::Result;

use super::{Outcome, Output};
use crate::format::registry;
use crate::receive::{Agent, Input, Keys, Verifier, Withdrawn};
use crate::seal::Algorithms;
use crate::support::error::usage;
use crate::support::rules::RuleOptions;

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
    /// The folder for the whole list of each bad document's findings [default: with --agent, the
    /// notifications' with "-findings" added]
    #[arg(long, value_name = "DIR")]
    findings: Option<PathBuf>,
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

pub fn run(arguments: Arguments, output: &Output) -> Outcome {
    let rules = registry::rule_set(&arguments.rules)?;
    let mut agent = None;
    if let (Some(name), Some(folder)) = (arguments.agent, arguments.notifications) {
        let mut beside = folder.components().as_path().as_os_str().to_owned();
        beside.push("-findings");
        let findings = arguments.findings.clone().unwrap_or(beside.into());
        agent = Some(Agent::new(&name, folder, findings).map_err(usage)?);
    }
    let inputs = Input::gather(&arguments.paths, Withdrawn::Read)?;
    let verifier = Verifier {
        keys: &arguments.keys.load()?,
        rules: &rules,
        is_exhaustive: arguments.paths.iter().all(|path| path.is_dir()),
        agent: agent.as_ref(),
        findings: arguments.findings.as_deref(),
    };
    let report = verifier.verify(&inputs)?;
    output.report(&report)?;
    Ok(report.failures)
}
