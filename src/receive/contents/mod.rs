//! What a chain of documents holds, object by object, without a database.
//!
//! Each document is read once, and its objects are sorted by key in temporary files. An object's
//! state on a day then follows from the records of its own key.

mod comparison;
mod entry;
mod excerpt;
mod overlay;
mod records;
mod registry;

pub use comparison::{Comparison, Difference, Tally};
pub use excerpt::Excerpt;
