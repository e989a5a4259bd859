//! A registry in a PostgreSQL database.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, ensure};
use async_trait::async_trait;
use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};

use super::connection::{PostgresConnection, explain};
use crate::store::connection::within_connect_limit;
use crate::store::engine::{DatabaseOptions, Engine, LoadConnection, ReadConnection};
use crate::support::error::usage;
use crate::support::runtime::block_on;

struct Postgres {
    options: PgConnectOptions,
    timeout: Duration,
}

pub fn parse(url: &str, given: &DatabaseOptions) -> Result<Arc<dyn Engine>> {
    let mut options = PgConnectOptions::from_str(url)
        .map_err(|error| usage(format!("the PostgreSQL URL is not valid: {error}")))?
        .application_name("noonday");
    refuse_ignored_settings(url, &options).map_err(usage)?;
    if let Some(password) = given.password {
        options = options.password(password.reveal());
    }
    Ok(Arc::new(Postgres { options: options.disable_statement_logging(), timeout: given.timeout }))
}

impl Postgres {
    async fn open(&self) -> Result<PostgresConnection> {
        let connect = async { self.options.connect().await.map_err(explain) };
        Ok(PostgresConnection {
            inner: within_connect_limit(connect).await?,
            timeout: self.timeout,
        })
    }
}

#[async_trait]
impl Engine for Postgres {
    /// One database can hold a registry in each of its schemas.
    fn identity(&self) -> String {
        let options = &self.options;
        format!(
            "{self} {:?}",
            (options.get_socket(), options.get_username(), options.get_options())
        )
    }

    fn timeout(&self) -> Duration {
        self.timeout
    }

    async fn connect_async(&self) -> Result<Box<dyn ReadConnection>> {
        Ok(Box::new(self.open().await?))
    }

    fn connect_for_loading(&self) -> Result<Box<dyn LoadConnection>> {
        Ok(Box::new(block_on(self.open())?))
    }
}

/// sqlx passes over a setting that it does not know, and would connect without its protection.
fn refuse_ignored_settings(url: &str, options: &PgConnectOptions) -> Result<()> {
    const KNOWN: [&str; 11] = [
        "sslmode",
        "sslrootcert",
        "sslcert",
        "sslkey",
        "host",
        "hostaddr",
        "port",
        "dbname",
        "user",
        "password",
        "options",
    ];
    let query = url.split_once('?').map_or("", |(_, query)| query);
    for (key, _) in url::form_urlencoded::parse(query.as_bytes()) {
        ensure!(
            KNOWN.contains(&&*key),
            "the PostgreSQL URL has a setting other than {}",
            KNOWN.join(", ")
        );
        // The file only adds to the system's authorities, any of which would pass for it by itself.
        ensure!(
            key != "sslrootcert" || matches!(options.get_ssl_mode(), PgSslMode::VerifyFull),
            "sslrootcert in the PostgreSQL URL protects only together with sslmode=verify-full"
        );
    }
    Ok(())
}

impl fmt::Display for Postgres {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let options = &self.options;
        let name = options.get_database().unwrap_or(options.get_username());
        write!(f, "{name} on {}:{}", options.get_host(), options.get_port())
    }
}
