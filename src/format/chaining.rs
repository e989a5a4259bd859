//! How the documents of one format follow each other.

use chrono::NaiveDate;

use crate::model::SetHeader;

/// The rules by which a recipient tells what a document builds on.
pub trait Chaining: Sync {
    /// How a document that is not full stands to another of this format.
    fn continuity(&self, header: &SetHeader, base: &SetHeader) -> Continuity;

    /// Whether an id stands for a document's content. If not, it stands for its place in the chain,
    /// which a later revision takes over.
    fn has_content_ids(&self) -> bool;

    /// One of its documents, in words.
    fn describe(&self, id: &str, day: NaiveDate) -> String;

    /// The document that one builds on, in words.
    fn describe_base(&self, header: &SetHeader) -> String;
}

/// Whether a document builds on another.
#[derive(PartialEq)]
pub enum Continuity {
    None,
    /// It does, if it is newer.
    IfNewer,
    /// It does, whatever their dates say.
    Direct,
}
