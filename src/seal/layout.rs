//! The ways in which a package becomes files.

use std::path::Path;

use anyhow::Result;

use super::message::Sealer;
use super::open::Opener;
use super::set::{PartSet, SetWriter};
use crate::support::package::PackageReader;

/// How a package is cut, sealed and named as files.
pub trait WriteLayout: Sync {
    /// Starts the set `name` in `folder`, where it replaces one of that name. With no sealer its
    /// files are plain, and only their owner may read them.
    fn create(
        &self,
        folder: &Path,
        name: &str,
        part_size: u64,
        sealer: Option<&Sealer>,
    ) -> Result<Box<dyn SetWriter>>;
}

/// How the files of a package are found and opened.
pub trait ReadLayout: Sync {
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

    /// Whether a file is empty, or the sealed bytes that are there end before their message does,
    /// as while they are uploaded. No signature is checked. Other damage does not count.
    fn may_be_growing(&self, folder: &Path, set: &PartSet) -> bool;

    /// A set's package, which ends only after every check has passed.
    fn open(
        &self,
        folder: &Path,
        set: &PartSet,
        opener: &Opener,
        allow_plain: bool,
    ) -> Result<Box<dyn PackageReader>>;
}
