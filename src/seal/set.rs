//! The files of one set or deposit, in either layout.

use std::io::Read;
use std::path::Path;

use anyhow::Result;

use super::{Opener, parts, ryde};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PartSet {
    /// A whois-data set's in lower case, or that of a deposit's first part.
    pub name: String,
    pub files: Vec<String>,
}

impl PartSet {
    /// Sorts a folder's file names into sets, and ignores the rest.
    pub fn among(names: &[String]) -> Vec<Self> {
        [parts::group(names), ryde::group(names)].concat()
    }

    pub fn deposit(&self) -> Option<ryde::Name> {
        ryde::Name::parse(&self.name).map(|(name, _)| name)
    }

    /// Why it is not complete, as far as names can tell.
    pub fn incomplete(&self) -> Option<String> {
        if self.deposit().is_some() { ryde::parts(self).err() } else { self.lacking_part() }
    }

    /// Whether a part is missing that names cannot tell of, such as the last.
    pub fn lacks_a_part(&self, folder: &Path, opener: &Opener) -> bool {
        match self.deposit() {
            Some(_) => opener.lacks_last_part(folder, self),
            None => parts::lacks_a_listed_part(opener, folder, self),
        }
    }

    /// Its text, which ends only after every check has passed.
    pub fn open(
        &self,
        folder: &Path,
        opener: &Opener,
        allow_plain: bool,
    ) -> Result<Box<dyn Read + Send>> {
        if self.deposit().is_some() {
            opener.open_ryde(folder, self)
        } else {
            opener.open_parts(folder, self, allow_plain)
        }
    }
}
