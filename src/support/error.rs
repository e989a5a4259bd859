//! The classes of failure, which decide the exit code and whether to try again.
//!
//! Errors are `anyhow` chains that read "what failed: on what: why. What to do." An error is
//! a plain failure unless a link of its chain was made by [`usage`] or [`temporary`].

use std::fmt::Display;

use serde::Serialize;

/// Ordered by weight: when several things fail, the greatest class gives the exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    /// Worth retrying: a server is down, or another run holds the lock.
    Temporary,
    /// Wrong usage or configuration.
    Usage,
    Failed,
}

impl Class {
    pub fn of(error: &anyhow::Error) -> Class {
        let classified = error.chain().find_map(|link| link.downcast_ref::<Classified>());
        classified.map_or(Class::Failed, |classified| classified.class)
    }

    pub fn exit_code(self) -> u8 {
        match self {
            Class::Failed => 1,
            Class::Usage => 2,
            Class::Temporary => 75,
        }
    }

    /// An error of this class. Given another error, it keeps the text of the whole chain.
    pub fn error(self, message: impl Display) -> anyhow::Error {
        anyhow::Error::new(Classified { class: self, message: format!("{message:#}") })
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
struct Classified {
    class: Class,
    message: String,
}

/// A failure of one feed, source or file, which did not stop the rest of the work.
#[derive(Clone, Debug, Serialize)]
pub struct Failure {
    #[serde(skip)]
    pub noun: &'static str,
    #[serde(skip)]
    pub name: String,
    pub stage: &'static str,
    #[serde(skip)]
    pub class: Class,
    pub message: String,
}

impl Failure {
    pub fn new(noun: &'static str, name: &str, stage: &'static str, error: &anyhow::Error) -> Self {
        Self {
            noun,
            name: name.into(),
            stage,
            class: Class::of(error),
            message: format!("{error:#}"),
        }
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.noun {
            "" => f.write_str(&self.message),
            noun => write!(f, "{noun} \"{}\": {}", self.name, self.message),
        }
    }
}

pub fn usage(message: impl Display) -> anyhow::Error {
    Class::Usage.error(message)
}

pub fn temporary(message: impl Display) -> anyhow::Error {
    Class::Temporary.error(message)
}
