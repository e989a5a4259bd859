//! `noonday keys`: makes a key pair, or says what a key file can do.

use std::fmt;
use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use super::output::Output;
use crate::seal::{self, GeneratedKey, KeyDescription};
use crate::support::{
    error::usage,
    secret::{PASSPHRASE_VARIABLE, Secret},
    text::printable,
};

/// The arguments of `noonday keys`.
#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Make a key pair that signs and encrypts: STEM.sec.asc and STEM.pub.asc
    Generate {
        /// The files' path without its ending, such as keys/operator
        stem: PathBuf,
        /// The key's name, such as "Example Registry <data@example.com>" [default: the stem's]
        #[arg(long, value_name = "USER_ID")]
        name: Option<String>,
        /// Make a DH/DSS 2048/1024 key, the kind of 2001, instead of Curve25519
        #[arg(long)]
        dh_dss: bool,
        /// Protect the secret key with this file's first line [default: $NOONDAY_PASSPHRASE, if set]
        #[arg(long, value_name = "FILE")]
        passphrase_file: Option<PathBuf>,
    },
    /// Say what each key in a file can do, and until when
    Show {
        /// Public or secret keys, armoured or binary
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },
}

pub fn run(arguments: Arguments, output: &Output) -> Result<()> {
    match arguments.command {
        Command::Generate { stem, name, dh_dss, passphrase_file } => {
            let passphrase = Secret::load(passphrase_file.as_deref(), PASSPHRASE_VARIABLE)?;
            let protected = passphrase.as_ref().is_some_and(|text| !text.reveal().is_empty());
            if let Some(file) = passphrase_file
                && !protected
            {
                let file = file.display();
                return Err(usage(format!("{file} has no passphrase on its first line")));
            }
            let name =
                name.unwrap_or_else(|| stem.file_name().unwrap_or_default().display().to_string());
            let kind = if dh_dss { seal::KeyKind::DhDss } else { seal::KeyKind::Curve25519 };
            let key = seal::generate(&stem, &name, kind, passphrase.as_ref())?;
            output.report(&Generated { key, protected, needs_legacy: dh_dss })
        }
        Command::Show { files } => {
            let mut keys = Vec::new();
            for file in files {
                keys.extend(seal::describe(&file)?);
            }
            output.report(&KeyList { keys })
        }
    }
}

const LEGACY: &str = "needs `legacy_keys = true` or `--legacy-keys`";

#[derive(Serialize)]
struct Generated {
    #[serde(flatten)]
    key: GeneratedKey,
    protected: bool,
    needs_legacy: bool,
}

impl fmt::Display for Generated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let GeneratedKey { secret, public, fingerprint } = &self.key;
        let lock = if self.protected { "protected by the passphrase" } else { "no passphrase" };
        writeln!(f, "fingerprint  {fingerprint}")?;
        writeln!(f, "secret key   {} ({lock}; keep it private)", secret.display())?;
        writeln!(f, "public key   {} (give it to the other party)", public.display())?;
        if self.needs_legacy {
            writeln!(f, "legacy       {LEGACY}")?;
        }
        Ok(())
    }
}

#[derive(Serialize)]
struct KeyList {
    keys: Vec<KeyDescription>,
}

impl fmt::Display for KeyList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, key) in self.keys.iter().enumerate() {
            if index > 0 {
                writeln!(f)?;
            }
            let kind = match (key.secret, key.protected) {
                (false, _) => "public key",
                (true, false) => "secret key, no passphrase",
                (true, true) => "secret key, protected by a passphrase",
            };
            writeln!(f, "{}: {kind}", key.file)?;
            writeln!(f, "  fingerprint  {}", key.fingerprint)?;
            for user_id in &key.user_ids {
                writeln!(f, "  user id      {}", printable(user_id))?;
            }
            writeln!(f, "  algorithms   {}", key.algorithms.join(", "))?;
            for (label, ability) in [("signing", &key.sign), ("encryption", &key.encrypt)] {
                let verdict = match (&ability.reason, ability.expires) {
                    (Some(reason), _) => format!("no: {}", printable(reason)),
                    (None, Some(end)) => format!("yes, until {}", end.date_naive()),
                    (None, None) => "yes, with no expiry".into(),
                };
                writeln!(f, "  {label:<11}  {verdict}")?;
            }
            if key.needs_legacy {
                writeln!(f, "  legacy       {LEGACY}")?;
            }
        }
        Ok(())
    }
}
