//! The `[[source]]` sections of the configuration.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use bytesize::ByteSize;
use serde::Deserialize;

use crate::format::registry;
use crate::model::{DomainName, TLD_PLACEHOLDER, TldChoice, TldOptions, TldTemplate};
use crate::receive::examine::digest;
use crate::receive::keys::Keys;
use crate::receive::verdict::Agent;
use crate::record::{Archive, ArchiveOptions, Journal};
use crate::seal::Algorithms;
use crate::store::{Database, DatabaseOptions, Overrides};
use crate::support::failure::Subject;
use crate::support::rules::{RuleOptions, RuleSet};
use crate::support::secret::Secret;
use crate::support::text::{self, require_plain_name};
use crate::transport::{Endpoint, ReportOptions, Reporting, TransportOptions, UploadMode};

/// What the top of the configuration gives every source.
pub struct SourceDefaults {
    /// Where relative paths start.
    pub base: PathBuf,
    pub state: PathBuf,
    pub database: Option<Database>,
    pub database_password: Option<Secret>,
    pub database_timeout: Duration,
}

impl SourceDefaults {
    fn folder(&self, source: &str) -> PathBuf {
        self.state.join("sources").join(source)
    }

    /// Reads a URL, in which a relative path starts at `base`.
    fn database(&self, url: &str, base: &Path) -> Result<Database> {
        let password = self.database_password.as_ref();
        Database::parse(url, &DatabaseOptions { base, password, timeout: self.database_timeout })
    }
}

/// A source as it is written.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SourceSettings {
    pub name: String,
    database: Option<String>,
    location: String,
    #[serde(flatten)]
    transport: TransportOptions,
    sender: PathBuf,
    key: PathBuf,
    passphrase_file: Option<PathBuf>,
    #[serde(default)]
    legacy_keys: bool,
    #[serde(flatten)]
    tlds: TldOptions,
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
    findings: Option<PathBuf>,
    #[serde(flatten)]
    report: ReportOptions,
    retries: Option<u32>,
    #[serde(flatten)]
    archive: ArchiveOptions,
}

/// A source with its defaults filled in and its paths resolved.
#[derive(Clone)]
pub struct RegistrySource {
    pub name: String,
    /// None for one that keeps its copies in the state folder.
    pub database: Option<Database>,
    pub location: Endpoint,
    pub sender: PathBuf,
    pub key: PathBuf,
    pub tld: Option<DomainName>,
    pub overrides: Overrides,
    /// The names of the deposits that a person has said have failed.
    pub rejected: Vec<String>,
    pub every: Duration,
    pub overdue_after: Duration,
    /// The most that is fetched of one set.
    pub max_set_size: ByteSize,
    pub rules: RuleSet,
    /// The escrow agent in whose name each deposit is verified.
    pub agent: Option<Agent>,
    /// How often a notification is tried again in one run.
    pub retries: u32,
    pub archive: Option<Archive>,
    passphrase_file: Option<PathBuf>,
    /// The section that it comes from.
    section: Arc<SourceSettings>,
    defaults: Arc<SourceDefaults>,
}

impl SourceSettings {
    /// The source of each TLD that the section names. One for all TLDs gives a single source, which
    /// [stands for](RegistrySource::is_for_all_tlds) those that turn up.
    pub fn resolve(self, defaults: &Arc<SourceDefaults>) -> Result<Vec<RegistrySource>> {
        let section = Arc::new(self);
        match section.tlds.choice()? {
            TldChoice::Unstated => Ok(vec![section.source(None, defaults)?]),
            TldChoice::Named(tlds) => {
                tlds.iter().map(|tld| section.source(Some(tld), defaults)).collect()
            }
            TldChoice::All => {
                ensure!(
                    !section.location.contains(TLD_PLACEHOLDER),
                    "tlds = \"all\" learns the TLDs from the files of one location. List the TLDs, or \
                     take {{tld}} out of location"
                );
                // A mistake shows now, and not on the day that the first deposit comes.
                let sample = section.source(DomainName::parse("example").as_ref(), defaults)?;
                let is_shared =
                    section.database.as_ref().is_none_or(|url| !url.contains(TLD_PLACEHOLDER));
                Ok(vec![RegistrySource {
                    name: section.name.replace(TLD_PLACEHOLDER, "all"),
                    tld: None,
                    archive: None,
                    database: sample.database.clone().filter(|_| is_shared),
                    ..sample
                }])
            }
        }
    }

    fn source(
        self: &Arc<Self>,
        tld: Option<&DomainName>,
        defaults: &Arc<SourceDefaults>,
    ) -> Result<RegistrySource> {
        let own = tld.map_or_else(|| Self::clone(self), |tld| self.for_tld(tld));
        let base = &defaults.base;
        require_plain_name(&own.name)?;
        let every = own.every.unwrap_or(Duration::from_mins(5));
        ensure!(every >= Duration::from_secs(1), "every must be at least a second");
        let any_tld = DomainName::parse("example").context("there is no such TLD")?;
        let sends =
            own.report.resolve(tld.unwrap_or(&any_tld), base, own.transport.timeout)?.is_some();
        let mut agent = None;
        if let Some(name) = &own.agent {
            let notifications = base.join(own.notifications.unwrap_or("notifications".into()));
            let usual = defaults.folder(&own.name).join("findings");
            let findings = own.findings.map_or(usual, |folder| base.join(folder));
            agent.insert(Agent::new(name, notifications, findings)?).sends = sends;
        } else {
            for (setting, is_set) in [
                ("notifications", own.notifications.is_some()),
                ("findings", own.findings.is_some()),
                ("report_url", sends),
            ] {
                ensure!(!is_set, "{setting} is set without agent. Name the escrow agent");
            }
        }
        let database = own.database.map(|url| defaults.database(&url, base)).transpose()?;
        let location = Endpoint::new(&own.location, &own.transport, UploadMode::default(), base)?;
        let archive = own.archive.resolve(tld, base)?;
        ensure!(
            archive.as_ref().is_none_or(|it| it.endpoint.real_place() != location.real_place()),
            "{location} is its location and its archive. Give the archive a folder of its own"
        );
        let subject = Subject::Source(own.name.clone());
        Ok(RegistrySource {
            archive: archive.map(|settings| Archive::new(&settings, &defaults.state, subject)),
            agent,
            rules: registry::rule_set(&own.rules)?,
            max_set_size: own.max_set_size.unwrap_or(ByteSize::gib(256)),
            name: own.name,
            database: database.or(defaults.database.clone()),
            location,
            sender: base.join(own.sender),
            key: base.join(own.key),
            passphrase_file: own.passphrase_file.map(|file| base.join(file)),
            tld: tld.cloned(),
            overrides: Overrides {
                confirm_deletions: false,
                ignore_counts: own.ignore_counts,
                allow_future: own.allow_future,
            },
            rejected: Vec::new(),
            every,
            // A day, and all the time that the next set may take to arrive.
            overdue_after: own.overdue_after.unwrap_or(Duration::from_hours(48)),
            retries: own.retries.unwrap_or(3),
            section: self.clone(),
            defaults: defaults.clone(),
        })
    }

    fn for_tld(&self, tld: &DomainName) -> Self {
        let mut own = Self {
            name: self.tlds.name_for(&self.name, tld),
            database: self.database.for_tld(tld),
            location: self.location.for_tld(tld),
            sender: self.sender.for_tld(tld),
            key: self.key.for_tld(tld),
            passphrase_file: self.passphrase_file.for_tld(tld),
            notifications: self.notifications.for_tld(tld),
            findings: self.findings.for_tld(tld),
            ..self.clone()
        };
        own.transport.replace(TLD_PLACEHOLDER, tld);
        own
    }
}

impl RegistrySource {
    /// What errors and logs call it.
    pub fn label(&self) -> String {
        format!("source \"{}\"", self.name)
    }

    /// Whether it has an archive, or the sources that it stands for have.
    pub fn has_archive(&self) -> bool {
        self.section.archive.is_set()
    }

    /// Whether a name is its own, or that of its section.
    pub fn is_named(&self, name: &str) -> bool {
        self.name == name || self.section.name == name
    }

    /// Whether it does nothing itself, but find the TLDs at its location.
    pub fn is_for_all_tlds(&self) -> bool {
        self.tld.is_none() && self.section.tlds.is_plural()
    }

    /// The source of one of all TLDs, with what this run has been told. None for an excepted one.
    pub fn of_tld(&self, tld: &DomainName) -> Result<Option<Self>> {
        if self.section.tlds.except_tlds.contains(tld) {
            return Ok(None);
        }
        let own = self.section.source(Some(tld), &self.defaults)?;
        Ok(Some(Self { overrides: self.overrides, rejected: self.rejected.clone(), ..own }))
    }

    pub fn keys(&self) -> Result<Keys> {
        Keys::load(
            Some(&self.key),
            self.passphrase_file.as_deref(),
            Some(&self.sender),
            Algorithms::of_setting(self.section.legacy_keys),
        )
    }

    /// Changes when its keys do, or what may be done with them.
    pub(super) fn keys_digest(&self) -> Result<String> {
        let legacy = vec![u8::from(self.section.legacy_keys)];
        Ok(digest([text::read_small(&self.key)?, text::read_small(&self.sender)?, legacy].concat()))
    }

    /// None if its notifications are only written.
    pub fn reporting(&self, tld: &DomainName) -> Result<Option<Reporting>> {
        self.section.report.resolve(tld, &self.defaults.base, self.section.transport.timeout)
    }

    /// The name of its section, if that makes a source for each of several TLDs.
    pub fn section_name(&self) -> Option<&String> {
        Some(&self.section.name).filter(|name| **name != self.name)
    }

    pub fn journal(&self) -> Journal {
        Journal::new(&self.defaults.state, &Subject::Source(self.name.clone()))
    }

    /// Its own in the state folder.
    pub fn folder(&self) -> PathBuf {
        self.defaults.folder(&self.name)
    }

    /// The database of a chain: that of a TLD's deposits, or with none that of whois-data sets.
    pub fn copy(&self, tld: Option<&DomainName>) -> Result<Database> {
        match &self.database {
            Some(database) => Ok(database.clone()),
            None => {
                self.defaults.database(&format!("sqlite:{}.db", chain_file(tld)), &self.folder())
            }
        }
    }

    pub(super) fn inventory_folder(&self, tld: Option<&DomainName>) -> PathBuf {
        self.folder().join("inventories").join(chain_file(tld))
    }

    /// Holds the time before which ICANN's interface must not be called.
    pub fn report_pause(&self) -> PathBuf {
        self.folder().join("report-pause")
    }

    pub fn record_file(&self, tld: &DomainName) -> PathBuf {
        self.folder().join("verdicts").join(format!("{tld}.json"))
    }
}

fn chain_file(tld: Option<&DomainName>) -> &str {
    tld.map_or("whois-data", |tld| tld)
}
