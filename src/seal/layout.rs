//! The ways in which a document becomes files.

use std::io::Read;
use std::path::Path;

use anyhow::Result;

use super::message::Sealer;
use super::open::Opener;
use super::set::{PartSet, SetWriter};

/// How a document is cut, sealed and named as files, and how those are opened again.
pub trait Layout: Sync {
    /// Starts the set `name` in `folder`, where it replaces one of that name. With no sealer its
    /// files are plain, and only their owner may read them.
    fn create(
        &self,
        folder: &Path,
        name: &str,
        part_size: u64,
        sealer: Option<&Sealer>,
    ) -> Result<Box<dyn SetWriter>>;

    /// The set that a file is of, if it is one that `create` could have sealed.
    fn sealed_set_of(&self, file: &str) -> Option<String>;

    /// Sorts a folder's file names into sets, and ignores the rest.
    fn group(&self, names: &[String]) -> Vec<PartSet>;

    /// Sets that only their files' endings betray. They can be opened, but have no place in a chain.
    fn misnamed_sets(&self, _names: &[String]) -> Vec<PartSet> {
        Vec::new()
    }

    /// Those of a folder's files that are whole plain documents and in no set, oldest first.
    fn plain_files<'a>(&self, _names: &'a [String]) -> Vec<&'a String> {
        Vec::new()
    }

    /// Why a set is not complete, as far as names can tell.
    fn incomplete(&self, set: &PartSet) -> Option<String>;

    /// Whether what is there is sound, and a part is missing that names cannot tell of.
    fn lacks_a_part(&self, folder: &Path, set: &PartSet, opener: &Opener) -> bool;

    /// A set's text, which ends only after every check has passed.
    fn open(
        &self,
        folder: &Path,
        set: &PartSet,
        opener: &Opener,
        allow_plain: bool,
    ) -> Result<Box<dyn Read + Send>>;
}
