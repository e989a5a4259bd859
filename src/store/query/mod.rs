//! What a look-up asks, which relations answer it, and its SQL as one statement.

mod lookup;
mod request;
mod statement;

pub use lookup::{FoundRowSink, Lookup, Scan};
pub use request::{MOST, Projection, Query, fold};
pub use statement::{MalformedRow, SqlDialect, StatementCache, decode_row, statement};
