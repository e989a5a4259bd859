//! `noonday init`

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::Serialize;

use super::{Config, Output, config};
use crate::model::DomainName;
use crate::support::durable::{self, Access};
use crate::support::error::usage;
use crate::{seal, store};

/// The commented configuration, which is also the manual's list of settings.
const TEMPLATE: &str = include_str!("noonday.toml");

/// The arguments of `noonday init`.
#[derive(clap::Args)]
pub struct Arguments {
    /// The folder of the new installation
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// The TLD to publish
    #[arg(long, value_parser = parse_tld)]
    tld: DomainName,
}

fn parse_tld(text: &str) -> Result<DomainName, &'static str> {
    DomainName::parse_zone(text).ok_or("expected a name such as example")
}

/// What was written for a new installation.
#[derive(Serialize)]
pub struct Installed {
    pub config: PathBuf,
    database: String,
    pub public_key: PathBuf,
    fingerprint: String,
    recipient_key: PathBuf,
}

pub fn run(arguments: Arguments, output: &Output) -> Result<()> {
    output.report(&install(&arguments.dir, &arguments.tld, None, "")?)
}

/// `more` goes at the end of the configuration.
pub fn install(
    dir: &Path,
    tld: &DomainName,
    database: Option<&str>,
    more: &str,
) -> Result<Installed> {
    let dir = dir.strip_prefix(".").unwrap_or(dir);
    let (path, keys) = (dir.join(config::FILE), dir.join("keys"));
    if let Some(taken) = [&path, &dir.join("registry.db")].into_iter().find(|path| path.exists()) {
        return Err(usage(format!("{} already exists. Name another folder", taken.display())));
    }
    durable::create_folder(dir, Access::Shared)?;
    durable::create_folder(&keys, Access::Owner)?;
    let key = seal::generate(
        &keys.join("operator"),
        &format!("Registry operator of .{tld}"),
        false,
        None,
    )?;
    let mut text = TEMPLATE.replace("tld = \"example\"", &format!("tld = \"{tld}\"")) + more;
    if let Some(url) = database {
        text = text.replace("\"sqlite:registry.db\"", &toml::Value::from(url).to_string());
    }
    // A URL may hold a password.
    durable::write(&path, text.as_bytes(), database.map_or(Access::Shared, |_| Access::Owner))?;
    let config = Config::load(&path)?;
    store::migrate(config.database()?)?;
    Ok(Installed {
        database: config.database()?.to_string(),
        config: path,
        public_key: key.public,
        fingerprint: key.fingerprint,
        recipient_key: keys.join("recipient.pub.asc"),
    })
}

impl fmt::Display for Installed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let config = self.config.display();
        writeln!(f, "Wrote {config}, a signing key and the empty registry {}.\n", self.database)?;
        writeln!(f, "Next:")?;
        writeln!(
            f,
            "  1. Send {} to the recipient. Its fingerprint is",
            self.public_key.display()
        )?;
        writeln!(f, "     {}.", self.fingerprint)?;
        writeln!(f, "  2. Save the recipient's public key as {}.", self.recipient_key.display())?;
        writeln!(f, "  3. Set the destination in {config}.")?;
        writeln!(f, "  4. In its folder, run `noonday import DEPOSIT.xml`, then `noonday export`.")
    }
}
