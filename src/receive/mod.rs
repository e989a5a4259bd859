//! The recipient's half: finding, verifying and loading sets and deposits.
//!
//! A document is read inside the transaction that loads it, and that transaction commits only
//! after the document's last byte, where its signature is checked. The same reading gives its
//! findings and its inventory. Which documents build a copy is decided in [`chain`] alone, for
//! `receive`, `import` and `verify` alike, and a verdict rests on the registry that they build.

mod archiving;
mod chain;
mod contents;
mod copier;
mod doubts;
mod examine;
mod import;
mod input;
mod keys;
mod listing;
mod receiver;
mod remote_set;
mod report;
mod repository;
mod source;
mod status;
mod summary;
mod verdict;
mod verdict_status;
mod verify;
mod verify_report;

pub use contents::{Comparison, Difference, Excerpt, Tally};
pub use import::{ImportReport, Importer};
pub use input::Input;
pub use keys::Keys;
pub use listing::Withdrawn;
pub use receiver::Receiver;
pub use report::ReceiveReport;
pub use repository::Repository;
pub use source::{RegistrySource, SourceDefaults, SourceSettings, add_sources};
pub use status::SourceStatus;
pub use verdict::Agent;
pub use verify::Verifier;
pub use verify_report::VerifyReport;
