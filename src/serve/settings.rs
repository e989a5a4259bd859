//! The `[lookup]` and `[[listener]]` sections of the configuration.

use std::net::SocketAddr;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use chrono_tz::Tz;
use language_tags::LanguageTag;
use serde::Deserialize;
use url::Url;

use super::access::{Client, Range};
use super::disclosure::Field;
use super::quota::Limits;
use super::registrar_entry::RegistrarEntry;
use crate::model::{DomainName, Timestamp};

/// What all listeners share.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LookupSettings {
    pub(super) name: String,
    pub(super) server: String,
    pub(super) terms: String,
    pub(super) terms_nl: Option<String>,
    pub(super) terms_url: Option<Url>,
    pub(super) gtld_profile: bool,
    pub(super) language: String,
    pub(super) time_zone: Tz,
    pub(super) stylesheet: Option<PathBuf>,
    pub(super) zones: Vec<DomainName>,
    pub normal_names: bool,
    pub(super) connections: NonZero<u16>,
    pub(super) access_log: bool,
    pub(super) port43: Option<DomainName>,
    /// Whether the databases are copies, where that is not to be told from how they were loaded.
    pub(super) copy: Option<bool>,
    pub(super) idn_variants: Option<bool>,
    pub(super) public_searches: bool,
    pub(super) public_fields: Vec<Field>,
    pub(super) legal_person_fields: Vec<Field>,
    pub(super) publish_consented: bool,
    pub(super) web_fields: Vec<Field>,
    pub(super) registrar: Vec<RegistrarEntry>,
    pub(super) registrars: Vec<Range>,
    pub(super) proxies: Vec<Range>,
    pub(super) client: Vec<Client>,
    pub(super) limits: Limits,
}

impl Default for LookupSettings {
    fn default() -> Self {
        Self {
            name: "Domain registry".into(),
            server: "whois".into(),
            terms: "This data helps you find out about a domain name's registration. It comes with no guarantee. \
                    Do not use it for unsolicited messages, and do not collect it in bulk."
                .into(),
            terms_nl: None,
            terms_url: None,
            gtld_profile: false,
            language: "en".into(),
            time_zone: Tz::UTC,
            stylesheet: None,
            zones: Vec::new(),
            normal_names: false,
            connections: const { NonZero::new(8).unwrap() },
            access_log: true,
            port43: None,
            copy: None,
            idn_variants: None,
            public_searches: false,
            public_fields: Vec::new(),
            legal_person_fields: Vec::new(),
            publish_consented: false,
            web_fields: Vec::new(),
            registrar: Vec::new(),
            registrars: Vec::new(),
            proxies: Vec::new(),
            client: Vec::new(),
            limits: Limits::default(),
        }
    }
}

impl LookupSettings {
    /// RFC 3339, in the registry's own zone.
    pub(super) fn local_time(&self, time: Timestamp) -> String {
        time.utc()
            .with_timezone(&self.time_zone)
            .to_rfc3339_opts(chrono::SecondsFormat::Secs, false)
    }

    /// Whether anyone who must respect the holders' choices can see anything of a contact.
    pub(super) fn opens_contacts(&self) -> bool {
        let fields = [&self.public_fields, &self.web_fields, &self.legal_person_fields];
        self.publish_consented
            || fields.iter().any(|list| !list.is_empty())
            || self.registrars.len() + self.registrar.len() > 0
    }

    pub fn resolve(self, base: &Path) -> Result<Self> {
        RegistrarEntry::validate(&self.registrar, &self.client)?;
        ensure!(
            LanguageTag::parse(&self.language).is_ok(),
            "language {:?} is not a language tag, such as \"en\" or \"nl-BE\"",
            self.language
        );
        Ok(Self { stylesheet: self.stylesheet.map(|file| base.join(file)), ..self })
    }
}

/// What a listener speaks.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Protocol {
    Whois,
    Http,
    Metrics,
}

/// The form of the queries and answers of a whois listener.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Dialect {
    #[default]
    Icann,
    Nz,
    Sidn,
}

impl Dialect {
    pub fn word(self) -> &'static str {
        match self {
            Dialect::Icann => "icann",
            Dialect::Nz => "nz",
            Dialect::Sidn => "sidn",
        }
    }
}

/// A `[[listener]]` section of the configuration.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ListenerSettings {
    pub(super) protocol: Protocol,
    pub address: SocketAddr,
    pub(super) dialect: Option<Dialect>,
    #[serde(default)]
    pub(super) base_path: String,
    /// RDAP's paths lie directly under `base_path`, and REST's under `rest`.
    #[serde(default)]
    pub(super) rdap_at_root: bool,
    /// The scheme and host by which clients reach it.
    pub(super) url: Option<Url>,
    pub(super) certificate: Option<PathBuf>,
    pub(super) key: Option<PathBuf>,
    pub(super) client_ca: Option<PathBuf>,
    #[serde(default)]
    pub(super) proxy_protocol: bool,
    #[serde(default = "yes")]
    pub(super) rate_limit: bool,
    #[serde(default = "count::<4096>")]
    pub(super) max_connections: usize,
    #[serde(default = "count::<32>")]
    pub(super) max_connections_per_client: usize,
    #[serde(default = "idle_timeout", with = "humantime_serde")]
    pub(super) idle_timeout: Duration,
}

fn yes() -> bool {
    true
}

fn count<const N: usize>() -> usize {
    N
}

fn idle_timeout() -> Duration {
    Duration::from_secs(15)
}

impl ListenerSettings {
    pub fn resolve(mut self, base: &Path) -> Result<Self> {
        ensure!(
            self.dialect.is_none() || self.protocol == Protocol::Whois,
            "only whois has a dialect. An http listener serves every interface"
        );
        ensure!(
            self.base_path.is_empty() || self.protocol == Protocol::Http,
            "only http has a base_path"
        );
        ensure!(
            !self.rdap_at_root || self.protocol == Protocol::Http,
            "only http has rdap_at_root"
        );
        ensure!(
            self.certificate.is_some() == self.key.is_some(),
            "TLS needs both certificate and key"
        );
        ensure!(
            self.client_ca.is_none() || self.key.is_some(),
            "client_ca needs certificate and key"
        );
        ensure!(
            self.max_connections.min(self.max_connections_per_client) > 0,
            "a limit on connections must be at least 1"
        );
        let is_site = |url: &Url| {
            matches!(url.scheme(), "http" | "https") && url.path() == "/" && url.query().is_none()
        };
        ensure!(
            self.url.as_ref().is_none_or(is_site),
            "url is a site such as https://rdap.example. A path belongs in base_path"
        );
        let second = Duration::from_secs(1);
        ensure!(
            (second..=second * 3600).contains(&self.idle_timeout),
            "idle_timeout must be from a second to an hour"
        );
        let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-_.~".contains(&byte);
        ensure!(
            self.base_path.bytes().all(plain),
            "base_path may have letters, digits and / - _ . ~"
        );
        self.base_path = self
            .base_path
            .split('/')
            .filter(|step| !step.is_empty())
            .map(|step| format!("/{step}"))
            .collect();
        for path in
            [&mut self.certificate, &mut self.key, &mut self.client_ca].into_iter().flatten()
        {
            *path = base.join(&path);
        }
        Ok(self)
    }

    /// Whether it needs a registry.
    pub fn answers_queries(&self) -> bool {
        self.protocol != Protocol::Metrics
    }
}
