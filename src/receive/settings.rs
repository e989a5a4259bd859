//! The `[[source]]` sections of the configuration.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use bytesize::ByteSize;
use serde::Deserialize;

use super::agent::Agent;
use super::input::Keys;
use crate::format::registry;
use crate::model::DomainName;
use crate::seal::Algorithms;
use crate::store::{Database, Overrides};
use crate::support::rules::{RuleOptions, RuleSet};
use crate::support::text::require_plain_name;
use crate::transport::{Endpoint, TransportOptions, UploadMode};

/// A source as it is written.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SourceSettings {
    pub name: String,
    pub database: Option<String>,
    location: String,
    #[serde(flatten)]
    transport: TransportOptions,
    sender: PathBuf,
    key: PathBuf,
    passphrase_file: Option<PathBuf>,
    #[serde(default)]
    legacy_keys: bool,
    tld: Option<DomainName>,
    #[serde(default)]
    ignore_counts: bool,
    #[serde(default)]
    allow_future: bool,
    #[serde(default, with = "humantime_serde")]
    every: Option<Duration>,
    #[serde(default, with = "humantime_serde")]
    overdue_after: Option<Duration>,
    max_set_size: Option<ByteSize>,
    #[serde(flatten)]
    rules: RuleOptions,
    agent: Option<String>,
    notifications: Option<PathBuf>,
}

/// A source with its defaults filled in and its paths resolved.
#[derive(Clone)]
pub struct RegistrySource {
    pub name: String,
    pub database: Database,
    pub location: Endpoint,
    pub sender: PathBuf,
    pub key: PathBuf,
    passphrase_file: Option<PathBuf>,
    legacy_keys: bool,
    pub tld: Option<DomainName>,
    pub overrides: Overrides,
    pub every: Duration,
    pub overdue_after: Duration,
    /// The most that is fetched of one set.
    pub max_set_size: ByteSize,
    pub rules: RuleSet,
    /// The escrow agent in whose name each deposit is verified.
    pub agent: Option<Agent>,
}

impl SourceSettings {
    pub fn resolve(self, base: &Path, database: Database) -> Result<RegistrySource> {
        require_plain_name(&self.name)?;
        let every = self.every.unwrap_or(Duration::from_mins(5));
        ensure!(every >= Duration::from_secs(1), "every must be at least a second");
        let agent = match (self.agent, self.notifications) {
            (Some(name), folder) => {
                Some(Agent::new(&name, base.join(folder.unwrap_or("notifications".into())))?)
            }
            (None, None) => None,
            (None, Some(_)) => bail!("notifications is set without agent. Name the escrow agent"),
        };
        Ok(RegistrySource {
            agent,
            rules: registry::rule_set(&self.rules)?,
            max_set_size: self.max_set_size.unwrap_or(ByteSize::gib(256)),
            name: self.name,
            database,
            location: Endpoint::new(&self.location, &self.transport, UploadMode::default(), base)?,
            sender: base.join(self.sender),
            key: base.join(self.key),
            passphrase_file: self.passphrase_file.map(|file| base.join(file)),
            legacy_keys: self.legacy_keys,
            tld: self.tld,
            overrides: Overrides {
                confirm_deletions: false,
                ignore_counts: self.ignore_counts,
                allow_future: self.allow_future,
            },
            every,
            // A day, and all the time that the next set may take to arrive.
            overdue_after: self.overdue_after.unwrap_or(Duration::from_hours(48)),
        })
    }
}

impl RegistrySource {
    /// What errors and logs call it.
    pub fn label(&self) -> String {
        format!("source \"{}\"", self.name)
    }

    pub(super) fn keys(&self) -> Result<Keys> {
        Keys::load(
            Some(&self.key),
            self.passphrase_file.as_deref(),
            Some(&self.sender),
            Algorithms::of_setting(self.legacy_keys),
        )
    }
}
