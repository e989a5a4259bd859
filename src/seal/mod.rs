//! Parts, manifests and OpenPGP: turns a package into the files of a set, and back.
//!
//! - Keys are judged when they are loaded, so that a bad one stops a run before it does any work.
//! - What is written opens in GnuPG 1.4 and 2.2.
//! - A reader releases text before the signature at its end has been seen. It reports the end of
//!   the file only once every check has passed, so commit nothing before that.

mod algorithm;
mod beside;
mod clock;
mod container;
mod deflate;
mod describe;
mod expiry;
mod framing;
mod generate;
pub mod issue;
mod key_file;
mod key_log;
mod keys;
mod layout;
mod manifest;
mod message;
mod open;
pub mod parts;
mod pipe;
mod plain;
pub mod ryde;
mod set;
mod signature;
mod tar;
#[cfg(test)]
mod tests;
mod verify;
pub mod withdrawal;

pub use beside::open_beside;
pub use clock::CLOCK_TOLERANCE;
pub use describe::{KeyDescription, describe};
pub use expiry::Expiry;
pub use framing::is_sealed;
pub use generate::{GeneratedKey, KeyKind, generate};
pub use key_file::Algorithms;
pub use keys::{DecryptionKey, RecipientKey, SenderKey, SignatureForm, SigningKey};
pub use layout::{ReadLayout, WriteLayout};
#[cfg(any(test, fuzzing))]
pub use manifest::parse as parse_manifest;
pub use message::Sealer;
pub use open::Opener;
pub use plain::PlainFiles;
pub use set::{PartSet, SetFile, SetWriter};
pub use tar::unpack;
