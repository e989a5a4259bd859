//! How the documents of one format follow each other.

use std::cmp::Ordering;

use chrono::NaiveDate;

use crate::model::SetHeader;

/// The rules by which a recipient tells whether a document is the next.
pub trait Chaining: Sync {
    /// How a document that is not full stands to the `last` one loaded, which is of this format.
    fn continuity(&self, header: &SetHeader, last: &Predecessor) -> Continuity;

    /// Whether a full document is worth loading after one of the same instant and another id.
    fn supersedes(&self, header: &SetHeader, last: &Predecessor) -> bool;

    /// Whether an id stands for a document's content. If not, it stands for its place in the chain,
    /// and the revisions of a day share one.
    fn has_content_ids(&self) -> bool;

    /// One of its documents, in words.
    fn describe(&self, id: &str, day: NaiveDate) -> String;

    /// The document that one builds on, in words.
    fn describe_base(&self, header: &SetHeader) -> String;
}

/// The document that a recipient loaded last.
pub struct Predecessor<'a> {
    pub format: &'a str,
    pub id: &'a str,
    /// The id of the last full one.
    pub full_id: &'a str,
    pub day: NaiveDate,
    /// How the new document's day, instant and revision compare with this one's.
    pub order: Ordering,
}

/// Whether a document builds on the one that was loaded last.
#[derive(PartialEq)]
pub enum Continuity {
    None,
    /// It does, if it is newer.
    IfNewer,
    /// It does, whatever their dates say.
    Direct,
}
