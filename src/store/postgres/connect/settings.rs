//! What libpq's keywords mean, checked before any connection is made.

use std::fmt;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use socket2::TcpKeepalive;
use tokio_postgres::Config;
use tokio_postgres::config::{ChannelBinding, SslMode, SslNegotiation};

use super::keywords::Keywords;
use super::password_file;
use super::tls::TlsSettings;
use crate::store::connection::CONNECT_LIMIT;
use crate::support::secret::Secret;

/// How to reach one database. It has no `Debug`, since it may hold a password.
pub struct Settings {
    pub hosts: Vec<Host>,
    pub shuffles_hosts: bool,
    /// The kinds of server that will do, the most wanted first.
    pub targets: &'static [Target],
    /// For each address.
    pub connect_timeout: Duration,
    pub keepalive: Option<TcpKeepalive>,
    pub tcp_user_timeout: Option<Duration>,
    /// The account that must own a Unix socket's server.
    pub required_peer: Option<String>,
    pub tls: TlsSettings,
    pub user: String,
    pub database: String,
    pub options: Option<String>,
    /// From `PGTZ`. Without it, the session has the zone of its role or database.
    pub time_zone: Option<String>,
    application: String,
    channel_binding: ChannelBinding,
    password: Option<String>,
    password_file: Option<PathBuf>,
}

/// One of the servers to try.
pub struct Host {
    /// A host name, an address, or a socket's folder. It is empty where only `address` is given.
    pub name: String,
    /// Where to connect, in place of what the name resolves to.
    pub address: Option<IpAddr>,
    pub port: u16,
}

/// A kind of server that `target_session_attrs` asks for.
#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    Any,
    ReadWrite,
    ReadOnly,
    Primary,
    Standby,
}

const TARGETS: [(&str, &[Target]); 6] = [
    ("any", &[Target::Any]),
    ("read-write", &[Target::ReadWrite]),
    ("read-only", &[Target::ReadOnly]),
    ("primary", &[Target::Primary]),
    ("standby", &[Target::Standby]),
    ("prefer-standby", &[Target::Standby, Target::Any]),
];
const CHANNEL_BINDINGS: [(&str, ChannelBinding); 3] = [
    ("prefer", ChannelBinding::Prefer),
    ("disable", ChannelBinding::Disable),
    ("require", ChannelBinding::Require),
];

impl Settings {
    /// A `password` takes the place of any other.
    pub fn read(url: &str, password: Option<&Secret>) -> Result<Self> {
        let keywords = &Keywords::read(url)?;
        let text = |keyword| keywords.get(keyword).map(str::to_owned);
        let positive = |keyword| {
            anyhow::Ok(
                keywords
                    .number(keyword)?
                    .and_then(|number| u64::try_from(number).ok())
                    .filter(|number| *number > 0),
            )
        };
        let needs_gss = keywords
            .choice("gssencmode", &[("prefer", false), ("disable", false), ("require", true)])?;
        ensure!(!needs_gss, "noonday has no GSSAPI, which gssencmode requires. Use TLS");
        ensure!(
            keywords.get("require_auth").is_none(),
            "noonday cannot enforce require_auth. Use channel_binding=require or sslmode=verify-full"
        );
        let user = text("user").or_else(|| whoami::username().ok()).context("it names no user")?;
        let mut keepalive = TcpKeepalive::new();
        if let Some(seconds) = positive("keepalives_idle")? {
            keepalive = keepalive.with_time(Duration::from_secs(seconds));
        }
        if let Some(seconds) = positive("keepalives_interval")? {
            keepalive = keepalive.with_interval(Duration::from_secs(seconds));
        }
        if let Some(count) = positive("keepalives_count")? {
            keepalive = keepalive.with_retries(count.try_into()?);
        }
        Ok(Self {
            hosts: hosts(keywords)?,
            shuffles_hosts: keywords
                .choice("load_balance_hosts", &[("disable", false), ("random", true)])?,
            targets: keywords.choice("target_session_attrs", &TARGETS)?,
            connect_timeout: positive("connect_timeout")?
                .map_or(CONNECT_LIMIT, |seconds| Duration::from_secs(seconds.max(2))),
            keepalive: (keywords.number("keepalives")? != Some(0)).then_some(keepalive),
            tcp_user_timeout: positive("tcp_user_timeout")?.map(Duration::from_millis),
            required_peer: text("requirepeer"),
            tls: TlsSettings::read(keywords)?,
            database: text("dbname").unwrap_or_else(|| user.clone()),
            user,
            options: text("options"),
            time_zone: std::env::var("PGTZ")
                .ok()
                .filter(|zone| !zone.eq_ignore_ascii_case("default")),
            application: text("application_name")
                .or(text("fallback_application_name"))
                .unwrap_or("noonday".into()),
            channel_binding: keywords.choice("channel_binding", &CHANNEL_BINDINGS)?,
            password: password.map(|secret| secret.reveal().to_owned()).or(text("password")),
            password_file: keywords.file("passfile", ".pgpass"),
        })
    }

    /// What the driver needs to log in, on a socket that is open already.
    pub fn login(&self, host: &Host) -> Config {
        let mut config = Config::new();
        config.user(&self.user).dbname(&self.database).application_name(&self.application);
        config.ssl_mode(SslMode::Require).ssl_negotiation(SslNegotiation::Direct);
        config.channel_binding(self.channel_binding);
        if let Some(options) = &self.options {
            config.options(options);
        }
        let listed = || {
            let name =
                if host.name == default_socket_folder() { "localhost" } else { &host.place() };
            let wanted = [name, &host.port.to_string(), &self.database, &self.user];
            password_file::find(self.password_file.as_ref()?, wanted)
        };
        if let Some(password) = self.password.clone().or_else(listed) {
            config.password(password);
        }
        config
    }
}

fn default_socket_folder() -> &'static str {
    ["/var/run/postgresql"].into_iter().find(|folder| Path::new(folder).is_dir()).unwrap_or("/tmp")
}

fn hosts(keywords: &Keywords) -> Result<Vec<Host>> {
    let list = |keyword| -> Vec<_> {
        keywords.get(keyword).into_iter().flat_map(|list| list.split(',')).collect()
    };
    let names = list("host");
    let addresses = list("hostaddr");
    let ports = list("port");
    let count = names.len().max(addresses.len()).max(1);
    ensure!(
        [names.len(), addresses.len()].iter().all(|length| [0, count].contains(length)),
        "host and hostaddr must list equally many servers"
    );
    ensure!(
        ports.len() <= 1 || ports.len() == count,
        "port must give one port, or one for each host"
    );
    let host = |at: usize| {
        let item = |list: &[&str], at: usize| {
            list.get(at).filter(|item| !item.is_empty()).map(|item| item.to_string())
        };
        let address = item(&addresses, at).map(|text| text.parse()).transpose();
        let address = address.ok().context("hostaddr must be an IP address")?;
        let port = item(&ports, if ports.len() == 1 { 0 } else { at });
        let port =
            port.map_or(Some(5432), |text| text.trim().parse().ok().filter(|port| *port > 0));
        let unnamed = if address.is_some() { "" } else { default_socket_folder() };
        Ok(Host {
            name: item(&names, at).unwrap_or(unnamed.into()),
            address,
            port: port.context("a port must be a number from 1 to 65535")?,
        })
    };
    (0..count).map(host).collect()
}

impl Host {
    /// The path of its Unix socket, if it has one.
    pub fn socket(&self) -> Option<PathBuf> {
        let folder = match self.name.split_at_checked(1)? {
            _ if self.address.is_some() => return None,
            ("/", _) => self.name.clone(),
            ("@", abstract_name) => format!("\0{abstract_name}"),
            _ => return None,
        };
        Some(format!("{folder}/.s.PGSQL.{}", self.port).into())
    }

    fn place(&self) -> String {
        match self.address {
            Some(address) if self.name.is_empty() => address.to_string(),
            _ => self.name.clone(),
        }
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.place() {
            place if place.contains(':') => write!(f, "[{place}]:{}", self.port),
            place => write!(f, "{place}:{}", self.port),
        }
    }
}
