//! Finding one object and what it leads to, in one committed state.

mod descendants;
mod facts;
mod found;
mod pool;
mod privacy;
mod rows;
mod session;
mod stray_watch;
mod strays;
mod waiting;

pub use facts::{DatabaseFacts, LastLoad};
pub use found::LookupResult;
pub use pool::{LookupError, LookupPool};

pub use session::Match;

pub use super::query::{MOST, NamePattern, Projection, Query, Search};
