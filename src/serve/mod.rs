//! Answers queries from the registry as it is now.
//!
//! Every query takes one path: a listener names the caller, a dialect parses the query, the
//! [`context`] applies the limits and looks it up, [`disclosure`] cuts the result down to what the
//! caller may see, and the dialect renders that. A renderer can be handed nothing else.

mod access;
mod backend;
mod check;
mod context;
mod dialect;
mod disclosure;
mod error;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod identify;
mod listen;
mod monthly;
mod origin;
mod paging;
mod quota;
mod registrar_entry;
mod router;
mod service;
mod settings;
mod stats;

pub use backend::ServedDatabase;
pub use check::check;
pub use listen::{Server, ServerSettings};
pub use monthly::MonthlyQueries;
pub use settings::{ListenerSettings, LookupSettings};
