//! A registry in a PostgreSQL database.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use async_trait::async_trait;

use super::connect::Settings;
use super::connection::PostgresConnection;
use crate::store::engine::{DatabaseOptions, Engine, LoadConnection, ReadConnection};
use crate::support::error::usage;
use crate::support::runtime::block_on;

struct Postgres {
    settings: Arc<Settings>,
    timeout: Duration,
}

pub fn parse(url: &str, given: &DatabaseOptions) -> Result<Arc<dyn Engine>> {
    let settings = Settings::read(url, given.password).map_err(|error| {
        usage(format!("the PostgreSQL URL, or a PG variable, is not valid: {error:#}"))
    })?;
    Ok(Arc::new(Postgres { settings: Arc::new(settings), timeout: given.timeout }))
}

impl Postgres {
    async fn open(&self) -> Result<PostgresConnection> {
        PostgresConnection::open(&self.settings, self.timeout).await
    }
}

#[async_trait]
impl Engine for Postgres {
    /// One database can hold a registry in each of its schemas.
    fn identity(&self) -> String {
        let Settings { hosts, user, options, .. } = &*self.settings;
        let addresses: Vec<_> = hosts.iter().map(|host| host.address).collect();
        format!("{self} {:?}", (addresses, user, options))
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

impl fmt::Display for Postgres {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hosts: Vec<_> = self.settings.hosts.iter().map(ToString::to_string).collect();
        write!(f, "{} on {}", self.settings.database, hosts.join(","))
    }
}
