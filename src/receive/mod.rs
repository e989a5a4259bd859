//! The recipient's half: finding, verifying and loading sets and deposits.
//!
//! A document is read inside the transaction that loads it, and that transaction commits only
//! after the document's last byte, where its signature is checked.

mod agent;
mod chain;
mod fetch;
mod import;
mod input;
mod notify;
mod order;
mod receiver;
mod remote_set;
mod report;
mod settings;
mod source_state;
mod status;
mod verify;

pub use agent::Agent;
pub use import::{Importer, Loaded};
pub use input::{Input, Keys};
pub use receiver::Receiver;
pub use settings::SourceSettings;
pub use status::SourceStatus;
pub use verify::{Verified, verify};
