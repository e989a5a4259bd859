//! The files of one set or deposit.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::support::stream::Destination;

/// The files in a folder that belong to one set.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PartSet {
    /// The set's name, as its layout spells it.
    pub name: String,
    pub files: Vec<String>,
}

/// Takes the text of a set. Dropped unfinished, it ends its threads and leaves no file.
pub trait SetWriter: Destination {
    /// Completes the set, and returns its files in the order of delivery.
    fn finish(self: Box<Self>) -> Result<Vec<SetFile>>;
}

/// A file of a set that has been written.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SetFile {
    pub name: String,
    pub bytes: u64,
}
