//! A running listener, and one connection to it.

use std::sync::Arc;
use std::time::Duration;

use super::crowd::{Crowd, Seat};
use super::tls::Tls;
use crate::serve::Listener;
use crate::serve::access::Caller;
use crate::serve::desk::{Desk, Visit};
use crate::serve::fault::Fault;
use crate::serve::settings::Protocol;

/// How long a connection that will only be refused may take to say what it wants.
const REFUSING: Duration = Duration::from_secs(2);

/// One listener.
pub struct Door {
    pub desk: Arc<Desk>,
    pub settings: Listener,
    pub tls: Option<Tls>,
    pub crowd: Arc<Crowd>,
}

/// One connection.
pub struct Guest {
    pub door: Arc<Door>,
    pub caller: Caller,
    pub seat: Seat,
}

impl Door {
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

impl Guest {
    /// The longest wait for the client.
    pub fn patience(&self) -> Duration {
        if self.seat.is_overflow { REFUSING } else { self.door.settings.idle_timeout }
    }

    pub fn visit(&self, caller: Caller) -> Visit<'_> {
        Visit::new(
            &self.door.desk,
            &self.door.settings,
            caller,
            self.seat.is_overflow.then_some(Fault::Crowded),
        )
    }
}
