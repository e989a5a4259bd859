//! Finding one object and what it leads to, in one statement and so in one committed state.

mod found;
mod pool;
mod privacy;
mod query;
mod rows;
pub(super) mod statement;

pub use found::LookupResult;
pub use pool::{LookupError, LookupPool};
pub use query::{Projection, Query};
