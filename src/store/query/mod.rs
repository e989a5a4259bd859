//! What a look-up asks, which relations answer it, and its SQL as one statement.

mod lookup;
mod request;
mod search;
mod search_statement;
mod statement;

pub use lookup::{ColumnRef, FoundRowSink, FoundRows, Lookup, Scan, column};
pub use request::{MOST, Projection, Query, fold};
pub use search::{NamePattern, Search};
pub use search_statement::{BATCH, Listing, SearchDialect};
pub use statement::{MalformedRow, SqlDialect, StatementCache, decode_row, select_rows, statement};
