//! The flags with which a command reaches an archive or an inbox.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::{Map, Value};
use tempfile::TempDir;

use crate::model::DomainName;
use crate::receive::Repository;
use crate::support::error::usage;
use crate::transport::{Endpoint, TransportOptions, UploadMode};

/// How a server is reached, and which of its TLDs is meant.
#[derive(clap::Args)]
pub struct PlaceArguments {
    /// Only this TLD, where the folder has the deposits of several
    #[arg(long, value_parser = super::init::parse_tld)]
    pub tld: Option<DomainName>,
    /// For an sftp:// URL: the secret key that logs in
    #[arg(long, value_name = "FILE")]
    ssh_key: Option<PathBuf>,
    /// For an sftp:// URL: the file that has the server's host key
    #[arg(long, value_name = "FILE")]
    known_hosts: Option<PathBuf>,
    /// For a URL: any other setting of its transport, as a source would have it
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = parse_setting)]
    settings: Vec<(String, String)>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Settings {
    #[serde(flatten)]
    transport: TransportOptions,
}

fn parse_setting(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("expected a setting such as timeout=5m")?;
    Ok((key.trim().to_owned(), value.trim().to_owned()))
}

impl PlaceArguments {
    /// Whether any of them was given.
    pub fn are_given(&self) -> bool {
        self.tld.is_some()
            || self.ssh_key.is_some()
            || self.known_hosts.is_some()
            || !self.settings.is_empty()
    }

    /// Lists a folder or a URL for `work`. What is fetched is removed afterwards.
    pub fn open<T>(
        &self,
        place: &str,
        work: impl FnOnce(&mut Repository) -> Result<T>,
    ) -> Result<T> {
        let endpoint =
            Endpoint::new(place, &self.options()?, UploadMode::default(), Path::new(""))?;
        let scratch = TempDir::new().context("cannot make a temporary folder")?;
        work(&mut Repository::open(&endpoint, &scratch.path().join("sets"))?)
    }

    fn options(&self) -> Result<TransportOptions> {
        let mut settings = Map::new();
        for (key, value) in &self.settings {
            let value = value.parse().map_or(Value::from(value.as_str()), Value::Bool);
            settings.insert(key.clone(), value);
        }
        for (key, path) in [("ssh_key", &self.ssh_key), ("known_hosts", &self.known_hosts)] {
            settings.extend(path.iter().map(|path| (key.into(), path.to_string_lossy().into())));
        }
        let settings = Settings::deserialize(Value::Object(settings));
        Ok(settings.map_err(|error| usage(format!("--set: {error}")))?.transport)
    }
}
