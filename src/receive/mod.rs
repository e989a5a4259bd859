//! The recipient's half: finding, verifying and loading sets and deposits.
//!
//! A document is read inside the transaction that loads it, and that transaction commits only
//! after the document's last byte, where its signature is checked.

mod import;
mod input;
mod order;
mod verify;

pub use import::{Importer, Loaded};
pub use input::{Input, Keys};
pub use verify::{Verified, verify};
