//! Answers queries from the registry as it is now.
//!
//! Every query takes one path: a listener names the caller, a dialect parses the query, the
//! [`service`] applies the limits and looks it up, [`disclosure`] cuts the result down to what the
//! caller may see, and the dialect renders that. A renderer can be handed nothing else.

mod access;
mod dialect;
mod disclosure;
#[cfg(test)]
mod disclosure_tests;
mod error;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod identify;
mod listen;
mod quota;
mod router;
mod service;
mod settings;
mod stats;

pub use listen::Server;
pub use router::ServedDatabase;
pub use settings::{ListenerSettings, LookupSettings};
