//! `mysql://USER@HOST:PORT/NAME?SETTING=VALUE`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use openssl::pkey::PKey;
use percent_encoding::percent_decode_str;
use sqlx::ConnectOptions;
use sqlx::mysql::{MySqlConnectOptions, MySqlSslMode};
use url::Url;

use crate::store::engine::DatabaseOptions;
use crate::support::text;

/// Where Debian and Red Hat put the server's socket.
const SOCKETS: [&str; 2] = ["/run/mysqld/mysqld.sock", "/var/lib/mysql/mysql.sock"];

/// What a URL says. It has no `Debug`, since it may hold a password.
pub struct Settings {
    pub options: MySqlConnectOptions,
    /// The operator's word that nothing writes to tables without transactions during an export.
    pub allows_nontransactional: bool,
    authority: Option<PathBuf>,
    certificate: Option<PathBuf>,
    key: Option<PathBuf>,
}

impl Settings {
    pub fn read(url: &str, given: &DatabaseOptions) -> Result<Self> {
        let url = Url::parse(&url.replacen("@/", "@localhost/", 1))?;
        let decode = |text| percent_decode_str(text).decode_utf8().context("it is not UTF-8");
        let name = decode(url.path().trim_start_matches('/'))?;
        ensure!(!name.is_empty(), "it names no database");
        let host = url.host_str().unwrap_or("localhost").trim_matches(['[', ']']);
        let user = match url.username() {
            "" => whoami::username().ok().context("it names no user")?,
            user => decode(user)?.into_owned(),
        };
        // The session keeps the server's zone and mode, so that a view means what its author saw.
        let mut options = MySqlConnectOptions::new()
            .timezone(None)
            .pipes_as_concat(false)
            .no_engine_substitution(false)
            .disable_statement_logging();
        options =
            options.host(host).port(url.port().unwrap_or(3306)).username(&user).database(&name);
        let password = url.password().map(decode).transpose()?;
        if let Some(password) = given.password.map(|secret| secret.reveal()).or(password.as_deref())
        {
            options = options.password(password);
        }
        // As for the stock client, `localhost` with no port means the socket.
        let mut socket = match (host, url.port()) {
            ("localhost", None) => SOCKETS.iter().map(PathBuf::from).find(|path| path.exists()),
            _ => None,
        };
        let mut mode = None;
        let mut allows_nontransactional = false;
        let mut authority = None;
        let mut certificate = None;
        let mut key = None;
        for pair in url.query().unwrap_or_default().split_terminator('&') {
            let (setting, value) = pair.split_once('=').unwrap_or((pair, ""));
            let value = decode(value)?;
            let path = Some(given.base.join(&*value));
            match setting.replace(['-', '_'], "").as_str() {
                "socket" => socket = path,
                "sslca" => authority = path,
                "sslcert" => certificate = path,
                "sslkey" => key = path,
                "sslmode" => {
                    mode = Some(value.replace('-', "_").parse().ok().context(
                        "ssl-mode must be DISABLED, PREFERRED, REQUIRED, VERIFY_CA or VERIFY_IDENTITY",
                    )?);
                }
                "timezone" => options = options.timezone(value.into_owned()),
                "allownontransactional" => {
                    allows_nontransactional =
                        value.parse().context("allow-nontransactional must be true or false")?;
                }
                _ => bail!(
                    "it has a setting other than socket, ssl-mode, ssl-ca, ssl-cert, ssl-key, \
                     timezone and allow-nontransactional"
                ),
            }
        }
        ensure!(certificate.is_some() == key.is_some(), "ssl-cert and ssl-key go together");
        let mode = mode.unwrap_or(match (&authority, &socket) {
            (Some(_), _) => MySqlSslMode::VerifyIdentity,
            (None, Some(_)) => MySqlSslMode::Disabled,
            (None, None) => MySqlSslMode::Preferred,
        });
        ensure!(
            authority.is_none()
                || matches!(mode, MySqlSslMode::VerifyCa | MySqlSslMode::VerifyIdentity),
            "ssl-ca protects only together with ssl-mode=VERIFY_IDENTITY or VERIFY_CA"
        );
        let options = socket.into_iter().fold(options.ssl_mode(mode), |it, path| it.socket(path));
        Ok(Self { options, allows_nontransactional, authority, certificate, key })
    }

    /// With the certificates and the key as their files have them now.
    pub fn current_options(&self) -> Result<MySqlConnectOptions> {
        let mut options = self.options.clone();
        if let Some(file) = &self.authority {
            options = options.ssl_ca_from_pem(text::read(file)?.into_bytes());
        }
        if let (Some(certificate), Some(key)) = (&self.certificate, &self.key) {
            options = options.ssl_client_cert_from_pem(text::read(certificate)?);
            options = options.ssl_client_key_from_pem(as_pkcs8(key)?);
        }
        Ok(options)
    }
}

/// The driver takes no other form, and the servers' own tools write PKCS #1.
fn as_pkcs8(file: &Path) -> Result<Vec<u8>> {
    let key = PKey::private_key_from_pem_passphrase(text::read(file)?.as_bytes(), b"");
    let key =
        key.ok().with_context(|| format!("{} is no unencrypted private key", file.display()))?;
    Ok(key.private_key_to_pem_pkcs8()?)
}
