//! Parts with manifests, as a layout.

use std::path::Path;

use anyhow::Result;

use super::names::{self, Role};
use super::{expected, write};
use crate::seal::framing::{self, is_sealed};
use crate::seal::{Opener, PartSet, ReadLayout, Sealer, SetWriter, WriteLayout, unpack};
use crate::support::package::PackageReader;

/// One document, in parts that are each sealed alone and are tied together by manifests.
pub struct Parts {
    /// The name of the set with which a file's name, in lower case, begins.
    pub set_of: fn(&str) -> Option<&str>,
}

impl Parts {
    /// The set that a file is of, if it is one that `create` could have sealed.
    pub fn sealed_set_of(&self, file: &str) -> Option<String> {
        let is_ours = [".pgp", ".MD5", ".MD5.sig"].iter().any(|ending| file.ends_with(ending));
        let (set, _) = file.split_once('.')?;
        (is_ours && (self.set_of)(file)? == set && names::classify(set, file).is_some())
            .then(|| set.to_owned())
    }
}

impl WriteLayout for Parts {
    fn create(
        &self,
        folder: &Path,
        name: &str,
        part_size: u64,
        sealer: Option<&Sealer>,
    ) -> Result<Box<dyn SetWriter>> {
        write::create(folder, name, part_size, sealer)
    }
}

impl ReadLayout for Parts {
    fn group(&self, names: &[String]) -> Vec<PartSet> {
        names::group(names, self.set_of)
    }

    fn incomplete(&self, set: &PartSet) -> Option<String> {
        set.lacking_part()
    }

    fn lacks_a_part(&self, folder: &Path, set: &PartSet, opener: &Opener) -> bool {
        expected::lacks_a_listed_part(opener, folder, set)
    }

    fn may_be_growing(&self, folder: &Path, set: &PartSet) -> bool {
        // The first part speaks for all: a later plain one may begin with any byte.
        let parts: Vec<_> = set.parts().into_iter().map(|(_, file)| folder.join(file)).collect();
        let is_sealed = parts.first().is_some_and(|first| is_sealed(first).unwrap_or(false));
        let signature = set.file(Role::ManifestSignature).map(|file| folder.join(file));
        set.files.iter().any(|file| framing::is_empty(&folder.join(file)))
            || signature.is_some_and(|path| framing::is_truncated_signature(&path))
            || is_sealed && parts.iter().any(|path| framing::is_truncated(path))
    }

    fn open(
        &self,
        folder: &Path,
        set: &PartSet,
        opener: &Opener,
        allow_plain: bool,
    ) -> Result<Box<dyn PackageReader>> {
        unpack(opener.open_parts(folder, set, allow_plain)?)
    }
}
