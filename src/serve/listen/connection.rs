//! A running listener, and one connection to it.

use std::sync::Arc;
use std::time::Duration;

use super::limiter::{ConnectionLimiter, ConnectionPermit};
use super::tls::Tls;
use crate::serve::ListenerSettings;
use crate::serve::access::Caller;
use crate::serve::error::QueryError;
use crate::serve::service::{LookupService, QueryContext};
use crate::serve::settings::Protocol;

/// How long a connection that will only be refused may take to say what it wants.
const REFUSAL_TIMEOUT: Duration = Duration::from_secs(2);

/// One listener.
pub struct RunningListener {
    pub service: Arc<LookupService>,
    pub settings: ListenerSettings,
    pub tls: Option<Tls>,
    pub limiter: Arc<ConnectionLimiter>,
}

/// One connection.
pub struct ClientConnection {
    pub running: Arc<RunningListener>,
    pub caller: Caller,
    pub permit: ConnectionPermit,
}

impl RunningListener {
    pub fn describe(&self) -> String {
        let over = if self.tls.is_some() { " over TLS" } else { "" };
        match self.settings.protocol {
            Protocol::Whois => {
                format!("whois ({}){over}", self.settings.dialect.unwrap_or_default().word())
            }
            Protocol::Http => format!("http{over}"),
            Protocol::Metrics => format!("metrics{over}"),
        }
    }
}

impl ClientConnection {
    /// The longest wait for the client.
    pub fn timeout(&self) -> Duration {
        if self.permit.is_overflow { REFUSAL_TIMEOUT } else { self.running.settings.idle_timeout }
    }

    pub fn context(&self, caller: Caller) -> QueryContext<'_> {
        QueryContext::new(
            &self.running.service,
            &self.running.settings,
            caller,
            self.permit.is_overflow.then_some(QueryError::TooManyConnections),
        )
    }
}
