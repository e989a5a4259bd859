//! What a server that follows another can tell of how far it has come.

use std::fmt;
use std::time::Duration;

use crate::model::Timestamp;

/// How often a replica that is still applying what it was sent is asked again.
pub const LOOKS: u32 = 50;
/// The time between two of the [`LOOKS`].
pub const PAUSE: Duration = Duration::from_millis(100);

/// A server that takes its changes from another. One that knows of no lag may have one all the
/// same, since it cannot see beyond its own link.
#[derive(Clone, Copy, Debug, Default)]
pub struct Replica {
    pub lag: Option<Lag>,
    /// The snapshot has all that was committed up to this instant, if the server knows one.
    pub newest_commit: Option<Timestamp>,
}

/// Why a replica is known to lack what its primary may have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lag {
    NotStreaming,
    Paused,
    Replaying,
    SubscriptionStopped,
    SubscriptionCopying,
}

impl Lag {
    /// Whether it follows no primary, and so stays as it is.
    pub fn is_detached(self) -> bool {
        matches!(self, Self::NotStreaming | Self::SubscriptionStopped)
    }
}

impl fmt::Display for Lag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotStreaming => "a standby that is not streaming",
            Self::Paused => "a standby whose replay is paused",
            Self::Replaying => "a standby that is behind its primary",
            Self::SubscriptionStopped => "a subscriber whose subscription has stopped",
            Self::SubscriptionCopying => "a subscriber that is still copying its tables",
        })
    }
}
