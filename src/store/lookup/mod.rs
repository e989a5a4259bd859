//! Finding one object and what it leads to, in one statement and so in one committed state.

mod found;
mod pool;
mod privacy;
mod query;
mod rows;
pub(super) mod statement;

pub use found::Found;
pub use pool::{Finder, Trouble};
pub use query::{Query, Wants};
