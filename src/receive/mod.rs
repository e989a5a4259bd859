//! The recipient's half: finding, verifying and loading sets and deposits.
//!
//! A document is read inside the transaction that loads it, and that transaction commits only
//! after the document's last byte, where its signature is checked. The same reading gives its
//! findings and its inventory. Which documents build a copy is decided in [`chain`] alone, for
//! `receive`, `import` and `verify` alike, and a verdict rests on the registry that they build.

mod chain;
mod copier;
mod examine;
mod import;
mod input;
mod receiver;
mod remote_set;
mod report;
mod salvage;
mod source;
mod status;
mod stored;
mod summary;
mod verdict;
mod verdict_status;
mod verify;

pub use import::Importer;
pub use input::{Input, Keys};
pub use receiver::Receiver;
pub use source::{RegistrySource, SourceDefaults, SourceSettings};
pub use status::SourceStatus;
pub use verdict::Agent;
pub use verify::{Verifier, VerifyReport};
