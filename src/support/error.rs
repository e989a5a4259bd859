//! The classes of failure, which decide the exit code and whether to try again, and whose fault
//! a failure is.
//!
//! Errors are `anyhow` chains that read "what failed: on what: why. What to do." An error is
//! a plain failure unless a link of its chain was made by [`usage`] or [`temporary`]. Code tells
//! errors apart by the types in their chains, which [`find`] reaches, and never by their words.

use std::error::Error;
use std::fmt::Display;
use std::io;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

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
        find::<Classified>(error).map_or(Class::Failed, |classified| classified.class)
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

/// Who has to act on a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Fault {
    /// Our own settings, keys, data or machine.
    Ours,
    /// What the other party has sent.
    Theirs,
    /// The way between: a server that is away, or a file that is not as it was sent.
    Transit,
}

impl Fault {
    /// No error is another party's fault unless it was [blamed](Self::blame) on them.
    pub fn of(error: &anyhow::Error) -> Self {
        match Self::blamed(error) {
            Some(fault) => fault,
            None if Class::of(error) == Class::Temporary => Self::Transit,
            None => Self::Ours,
        }
    }

    /// The fault that an error was blamed on. One of this machine's own has none.
    pub fn blamed(error: &anyhow::Error) -> Option<Self> {
        find::<Blamed>(error).map(|blamed| blamed.fault)
    }

    /// The same error with this fault, unless its chain tells of one already.
    pub fn blame(self, error: anyhow::Error) -> anyhow::Error {
        let is_of_this_machine =
            find_where(&error, &|error: &io::Error| error.raw_os_error().is_some()).is_some();
        let is_known = find::<Blamed>(&error).is_some() || Class::of(&error) != Class::Failed;
        if is_known || is_of_this_machine {
            return error;
        }
        Blamed { fault: self, error: error.into() }.into()
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{error}")]
struct Blamed {
    fault: Fault,
    error: SharedError,
}

/// An error that several callers or threads are given, with its whole chain.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0:#}")]
pub struct SharedError(Arc<anyhow::Error>);

impl From<anyhow::Error> for SharedError {
    fn from(error: anyhow::Error) -> Self {
        Self(Arc::new(error))
    }
}

impl From<SharedError> for io::Error {
    fn from(error: SharedError) -> Self {
        Self::other(error)
    }
}

/// The first error of a type in a chain, even one that was shared or has gone through a reader.
pub fn find<T: Error + 'static>(error: &anyhow::Error) -> Option<&T> {
    find_where(error, &|_| true)
}

fn find_where<'a, T: Error + 'static>(
    error: &'a anyhow::Error,
    is_wanted: &dyn Fn(&T) -> bool,
) -> Option<&'a T> {
    error.chain().find_map(|link| find_in_link(link, is_wanted))
}

fn find_in_link<'a, T: Error + 'static>(
    link: &'a (dyn Error + 'static),
    is_wanted: &dyn Fn(&T) -> bool,
) -> Option<&'a T> {
    if let Some(found) = link.downcast_ref().filter(|found| is_wanted(found)) {
        return Some(found);
    }
    if let Some(SharedError(inner)) = link.downcast_ref() {
        return find_where(inner, is_wanted);
    }
    if let Some(Blamed { error, .. }) = link.downcast_ref() {
        return find_in_link(error, is_wanted);
    }
    find_in_link(link.downcast_ref::<io::Error>()?.get_ref()?, is_wanted)
}

pub fn usage(message: impl Display) -> anyhow::Error {
    Class::Usage.error(message)
}

pub fn temporary(message: impl Display) -> anyhow::Error {
    Class::Temporary.error(message)
}

#[cfg(test)]
mod tests {
    use anyhow::anyhow;

    use super::*;

    /// As an error of another thread reaches the reader of its stream.
    fn through_a_reader(error: anyhow::Error) -> anyhow::Error {
        anyhow::Error::new(io::Error::from(SharedError::from(error))).context("cannot read")
    }

    #[test]
    fn an_error_keeps_its_words_its_class_and_its_fault_on_the_way() {
        let error = through_a_reader(Fault::Transit.blame(anyhow!("a bit").context("it is bad")));
        assert_eq!(format!("{error:#}"), "cannot read: it is bad: a bit");
        assert_eq!(Fault::of(&Fault::Theirs.blame(error)), Fault::Transit);
        assert_eq!(Class::of(&through_a_reader(temporary("it is down"))), Class::Temporary);
    }

    #[test]
    fn our_own_settings_and_disk_are_never_blamed_on_another() {
        let disk = io::Error::from_raw_os_error(5).into();
        for error in [through_a_reader(disk), usage("name a key")] {
            assert_eq!(Fault::of(&Fault::Theirs.blame(error)), Fault::Ours);
        }
    }
}
