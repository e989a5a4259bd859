//! Which documents build a TLD's registry, and in which order.
//!
//! That is decided from what the documents say of themselves, and never from the order in which
//! they came. Nothing here reads a file or a database.

mod candidate;
mod caveats;
mod day;
mod future;
mod lineage;
mod plan;
#[cfg(test)]
mod tests;
mod words;

pub use candidate::{Candidate, chain_key, order};
pub use day::{Gap, Obstacle};
pub use future::FutureLimit;
pub use lineage::{Admission, Gaps, Lineage, is_ahead};
pub use plan::{Method, Plan};
pub use words::{describe, describe_base, describe_position, explain_future, explain_gap};
