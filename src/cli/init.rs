//! `noonday init`

use std::fmt;
use std::io::{IsTerminal, stdin};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::prompt::ask;
use super::{Config, Output, config};
use crate::format::registry;
use crate::model::DomainName;
use crate::store::{Database, DatabaseOptions};
use crate::support::durable::{self, Access};
use crate::support::error::usage;
use crate::{seal, store};

/// The commented configuration, which is also the manual's list of settings.
const TEMPLATE: &str = include_str!("noonday.toml");
const DEFAULT_DATABASE: &str = "sqlite:registry.db";
pub const DEFAULT_FORMAT: &str = "whois-data";

/// The arguments of `noonday init`.
#[derive(clap::Args)]
pub struct Arguments {
    /// The folder of the new installation
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// The TLD to publish. Without it, a terminal is asked for all that is missing
    #[arg(long, value_parser = parse_tld)]
    tld: Option<DomainName>,
    /// The registry's database, such as postgres://USER@HOST/NAME or mysql://USER@HOST/NAME. It is
    /// not changed. The default is a new SQLite file
    #[arg(long, value_name = "URL")]
    database: Option<String>,
    /// What to publish: rde for escrow deposits, brda for thin ones, or whois-data, the default
    #[arg(long, value_parser = parse_format)]
    format: Option<&'static str>,
}

pub fn parse_tld(text: &str) -> Result<DomainName, &'static str> {
    DomainName::parse_zone(text).ok_or("expected a name such as example")
}

fn parse_format(name: &str) -> Result<&'static str> {
    Ok(registry::feed_named(name)?.properties().name)
}

/// Checks a URL, and gives a file's path in a form that also holds from the new folder.
fn parse_database(url: &str) -> Result<String> {
    let options = DatabaseOptions { base: Path::new(""), password: None, timeout: Duration::MAX };
    Database::parse(url, &options)?;
    Ok(match url.strip_prefix("sqlite://").or(url.strip_prefix("sqlite:")) {
        Some(path) if Path::new(path).exists() || url != DEFAULT_DATABASE => {
            format!("sqlite:{}", std::path::absolute(path)?.display())
        }
        _ => url.to_owned(),
    })
}

/// What was written for a new installation.
#[derive(Serialize)]
pub struct Installed {
    pub config: PathBuf,
    database: String,
    /// Whether an empty registry was made.
    created_database: bool,
    pub public_key: PathBuf,
    fingerprint: String,
    recipient_key: PathBuf,
    /// The secret key that opens the archive.
    archive_key: PathBuf,
}

pub fn run(Arguments { dir, tld, database, mut format }: Arguments, output: &Output) -> Result<()> {
    let mut database = database.as_deref().map(parse_database).transpose()?;
    // A script that gives only the TLD is never asked, though it may run at a terminal.
    let asks = stdin().is_terminal() && (tld.is_none() || database.is_some() || format.is_some());
    let tld = match tld {
        Some(tld) => tld,
        None if asks => ask("The TLD to publish", None, parse_tld)?,
        None => return Err(usage("name the TLD to publish, as in `noonday init --tld example`")),
    };
    if asks && database.is_none() {
        let question = "The database, as postgres://USER@HOST/NAME or mysql://USER@HOST/NAME";
        database = Some(ask(question, Some(DEFAULT_DATABASE), parse_database)?);
    }
    if asks && format.is_none() {
        let question = "The format: rde for escrow deposits, brda for thin ones, or whois-data";
        format = Some(ask(question, Some(DEFAULT_FORMAT), parse_format)?);
    }
    let format = format.unwrap_or(DEFAULT_FORMAT);
    output.report(&install(&dir, &tld, database.as_deref(), format, "")?)
}

/// `more` goes at the end of the configuration.
pub fn install(
    dir: &Path,
    tld: &DomainName,
    database: Option<&str>,
    format: &str,
    more: &str,
) -> Result<Installed> {
    let dir = dir.strip_prefix(".").unwrap_or(dir);
    let path = dir.join(config::FILE);
    let keys = dir.join("keys");
    let new_database =
        database.is_none_or(|url| url == DEFAULT_DATABASE).then(|| dir.join("registry.db"));
    if let Some(taken) = [&path].into_iter().chain(&new_database).find(|path| path.exists()) {
        return Err(usage(format!("{} already exists. Name another folder", taken.display())));
    }
    durable::create_folder(dir, Access::Shared)?;
    durable::create_folder(&keys, Access::Owner)?;
    let key = seal::generate(
        &keys.join("operator"),
        &format!("Registry operator of .{tld}"),
        seal::KeyKind::Curve25519,
        None,
    )?;
    let archive_key = seal::generate(
        &keys.join("archive"),
        &format!("Archive of .{tld}"),
        seal::KeyKind::Curve25519,
        None,
    )?;
    let mut text = TEMPLATE.replace("tld = \"example\"", &format!("tld = \"{tld}\"")) + more;
    if let Some(url) = database {
        text = text.replace("\"sqlite:registry.db\"", &toml::Value::from(url).to_string());
    }

    if format != DEFAULT_FORMAT {
        text = text.replace("\nformat = \"whois-data\"", &format!("\nformat = \"{format}\""));
        text = text.replace("\nname = \"provider\"", "\nname = \"escrow\"");
        text = text.replace("\n#after_missed_day", "\nafter_missed_day");
    }
    // A URL may hold a password.
    durable::write(&path, text.as_bytes(), database.map_or(Access::Shared, |_| Access::Owner))?;
    let config = Config::load(&path)?;
    // One that is there may be the registry's own, and gets no tables of ours.
    let created_database = !config.database()?.may_exist();
    if created_database {
        store::migrate(config.database()?)?;
    }
    Ok(Installed {
        database: config.database()?.to_string(),
        created_database,
        config: path,
        public_key: key.public,
        fingerprint: key.fingerprint,
        recipient_key: keys.join("recipient.pub.asc"),
        archive_key: archive_key.secret,
    })
}

impl fmt::Display for Installed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let config = self.config.display();
        let database = &self.database;
        if self.created_database {
            writeln!(f, "Wrote {config}, two keys and the empty registry {database}.\n")?;
        } else {
            writeln!(f, "Wrote {config} and two keys, for the database {database}.\n")?;
        }
        writeln!(f, "Next:")?;
        writeln!(
            f,
            "  1. Send {} to the recipient. Its fingerprint is",
            self.public_key.display()
        )?;
        writeln!(f, "     {}.", self.fingerprint)?;
        writeln!(f, "  2. Save the recipient's public key as {}.", self.recipient_key.display())?;
        writeln!(f, "  3. Set the destination and the archive in {config}.")?;
        let archive_key = self.archive_key.display();
        writeln!(f, "     Keep a copy of {archive_key} elsewhere: it opens the archive.")?;
        if self.created_database {
            return writeln!(
                f,
                "  4. In its folder, run `noonday import DEPOSIT.xml`, then `noonday export`."
            );
        }
        writeln!(
            f,
            "  4. Give the database noonday's views. `noonday views --help` lists those that are ready."
        )?;
        writeln!(
            f,
            "  5. In its folder, run `noonday check` until it passes, then `noonday export`."
        )
    }
}
