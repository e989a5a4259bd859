//! ICANN's `.ryde` files, as a layout.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context, Result};

use super::names::{self, Name};
use super::{read, write};
use crate::seal::{Opener, PartSet, ReadLayout, Sealer, SetWriter, WriteLayout};
use crate::support::package::PackageReader;

/// A tar archive in one message, cut into parts that each have a signature. A set has its first part's name.
pub struct Ryde;

impl Ryde {
    /// The set that a file is of, if it is one that `create` could have sealed.
    pub fn sealed_set_of(&self, file: &str) -> Option<String> {
        let (name, ..) = Name::of_file(file)?;
        ["full", "diff", "thin", "incr"].contains(&name.kind.as_str()).then(|| name.stem(1))
    }
}

impl WriteLayout for Ryde {
    fn create(
        &self,
        folder: &Path,
        name: &str,
        part_size: u64,
        sealer: Option<&Sealer>,
    ) -> Result<Box<dyn SetWriter>> {
        let (name, _) =
            Name::parse(name).with_context(|| format!("{name} is no name of a deposit"))?;
        write::create(folder, name, part_size, sealer)
    }
}

impl ReadLayout for Ryde {
    fn group(&self, names: &[String]) -> Vec<PartSet> {
        names::group(names)
    }

    fn misnamed_sets(&self, names: &[String]) -> Vec<PartSet> {
        names::misnamed(names)
    }

    fn plain_files<'a>(&self, names: &'a [String]) -> Vec<&'a String> {
        let mut plain = names
            .iter()
            .filter_map(|file| {
                let (stem, ending) = file.rsplit_once('.')?;
                let is_xml =
                    ["tar", "xml"].iter().position(|it| it.eq_ignore_ascii_case(ending))?;
                Some((is_xml, Name::parse(stem)?.0, file))
            })
            .collect::<Vec<_>>();
        // Of an archive and the XML that was taken from it, the later in this order is read.
        plain.sort();
        let plain = plain.into_iter().map(|(_, name, file)| (name, file));
        let sealed: BTreeSet<_> =
            names.iter().filter_map(|file| Some(Name::of_file(file)?.0)).collect();
        // Beside its sealed files, a plain deposit is what someone has opened by hand.
        let plain = plain.filter(|(name, _)| !sealed.contains(name));
        plain.collect::<BTreeMap<_, _>>().into_values().collect()
    }

    fn incomplete(&self, set: &PartSet) -> Option<String> {
        names::parts(set).err()
    }

    fn lacks_a_part(&self, folder: &Path, set: &PartSet, opener: &Opener) -> bool {
        opener.lacks_last_part(folder, set)
    }

    fn may_be_growing(&self, folder: &Path, set: &PartSet) -> bool {
        read::may_be_growing(folder, set)
    }

    fn open(
        &self,
        folder: &Path,
        set: &PartSet,
        opener: &Opener,
        _: bool,
    ) -> Result<Box<dyn PackageReader>> {
        opener.open_ryde(folder, set)
    }
}
