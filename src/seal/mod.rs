//! Parts, manifests and OpenPGP: turns a stream of text into the files of a set, and back.
//!
//! - Keys are judged when they are loaded, so that a bad one stops a run before it does any work.
//! - What is written opens in GnuPG 1.4 and 2.2.
//! - A reader releases text before the signature at its end has been seen. It reports the end of
//!   the file only once every check has passed, so commit nothing before that.

mod deflate;
mod describe;
mod expiry;
mod framing;
mod generate;
mod key_file;
mod keys;
mod manifest;
mod message;
mod open;
pub mod parts;
mod pipe;
pub mod ryde;
mod set;
#[cfg(test)]
mod tests;
mod verify;

use anyhow::Result;
use serde::{Deserialize, Serialize};

pub use describe::{KeyDescription, describe};
pub use expiry::Expiry;
pub use framing::is_sealed;
pub use generate::{GeneratedKey, generate};
pub use keys::{DecryptionKey, RecipientKey, SenderKey, SigningKey};
#[cfg(any(test, fuzzing))]
pub use manifest::parse as parse_manifest;
pub use message::Sealer;
pub use open::Opener;
pub use set::PartSet;

use crate::support::stream::Destination;

/// Takes the text of a set. Dropped unfinished, it ends its threads and leaves no file.
pub trait SetWriter: Destination {
    /// Completes the set, and returns its files in the order of delivery.
    fn finish(self: Box<Self>) -> Result<Vec<SetFile>>;
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SetFile {
    pub name: String,
    pub bytes: u64,
}
