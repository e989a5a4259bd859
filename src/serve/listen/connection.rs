//! A running listener, and one connection to it.

use std::net::IpAddr;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use super::limiter::{ConnectionLimiter, ConnectionPermit};
use super::shutdown::Shutdown;
use super::tls::Tls;
use crate::serve::ListenerSettings;
use crate::serve::access::{Caller, Fingerprint};
use crate::serve::context::QueryContext;
use crate::serve::error::QueryError;
use crate::serve::service::LookupService;
use crate::serve::settings::Protocol;

/// How long a connection that will only be refused may take to say what it wants.
const REFUSAL_TIMEOUT: Duration = Duration::from_secs(2);

/// All of a listener that a reload replaces, at one stroke.
pub struct ListenerState {
    pub service: Arc<LookupService>,
    pub settings: ListenerSettings,
    pub tls: Option<Tls>,
}

/// One listener.
pub struct RunningListener {
    state: RwLock<Arc<ListenerState>>,
    pub limiter: Arc<ConnectionLimiter>,
    pub shutdown: Shutdown,
}

/// One connection. It keeps what is known of its client, and no tier: that is for each query to
/// find, under the settings of its time.
pub struct ClientConnection {
    pub running: Arc<RunningListener>,
    pub peer: IpAddr,
    /// The client that a PROXY header named.
    pub proxied: Option<IpAddr>,
    pub certificate: Option<Fingerprint>,
    pub permit: ConnectionPermit,
}

impl ListenerState {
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

impl RunningListener {
    pub fn new(state: ListenerState, shutdown: Shutdown) -> Self {
        Self { state: RwLock::new(Arc::new(state)), limiter: Arc::default(), shutdown }
    }

    pub fn state(&self) -> Arc<ListenerState> {
        self.state.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn replace(&self, state: ListenerState) {
        *self.state.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(state);
    }
}

impl ClientConnection {
    /// The longest wait for the client.
    pub fn timeout(&self) -> Duration {
        if self.permit.is_overflow {
            REFUSAL_TIMEOUT
        } else {
            self.running.state().settings.idle_timeout
        }
    }

    pub fn caller(&self, state: &ListenerState) -> Caller {
        let settings = &state.service.settings;
        let caller = match self.proxied {
            Some(client) if settings.is_proxy(self.peer) => settings.caller(client),
            _ => settings.caller(self.peer),
        };
        self.certificate.map_or(caller, |fingerprint| settings.certified(caller, fingerprint))
    }

    pub fn context<'a>(&self, state: &'a ListenerState, caller: Caller) -> QueryContext<'a> {
        let refusal = self.permit.is_overflow.then_some(QueryError::TooManyConnections);
        QueryContext::new(&state.service, &state.settings, caller, refusal)
    }
}
