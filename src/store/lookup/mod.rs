//! Finding one object and what it leads to, in one committed state.

mod found;
mod pool;
mod privacy;
mod rows;

pub use found::LookupResult;
pub use pool::{LookupError, LookupPool};

pub use super::query::{Projection, Query};
