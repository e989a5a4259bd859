//! A registry in a MariaDB or MySQL database.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use async_trait::async_trait;

use super::connection::MysqlConnection;
use super::url::Settings;
use crate::store::connection::within_connect_limit;
use crate::store::engine::{DatabaseOptions, Engine, LoadConnection, ReadConnection};
use crate::support::error::usage;

struct Mysql {
    settings: Settings,
    timeout: Duration,
}

pub fn parse(url: &str, given: &DatabaseOptions) -> Result<Arc<dyn Engine>> {
    let settings = Settings::read(url, given)
        .map_err(|error| usage(format!("the MariaDB or MySQL URL is not valid: {error:#}")))?;
    Ok(Arc::new(Mysql { settings, timeout: given.timeout }))
}

#[async_trait]
impl Engine for Mysql {
    fn timeout(&self) -> Duration {
        self.timeout
    }

    async fn connect_async(&self) -> Result<Box<dyn ReadConnection>> {
        let open = MysqlConnection::open(&self.settings, self.timeout);
        Ok(Box::new(within_connect_limit(open).await?))
    }

    fn connect_for_loading(&self) -> Result<Box<dyn LoadConnection>> {
        Err(usage(
            "a MariaDB or MySQL database is only read, and noonday never writes to one. Load into \
             SQLite or PostgreSQL",
        ))
    }
}

impl fmt::Display for Mysql {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let options = &self.settings.options;
        let name = options.get_database().unwrap_or_default();
        match options.get_socket() {
            Some(socket) => write!(f, "{name} on {}", socket.display()),
            None => write!(f, "{name} on {}:{}", options.get_host(), options.get_port()),
        }
    }
}
