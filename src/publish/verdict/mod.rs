//! The last step: learning what the escrow agent has made of each day.
//!
//! Every verdict goes to the journal. The ledger has how each recent or uncured day stands, and when
//! to ask ICANN again. Only an answer is evidence: an interface that cannot be asked raises no alarm.

mod ask;
mod day;
mod enter;

pub use ask::Inquiry;
pub use enter::enter_verdict;
