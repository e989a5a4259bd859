//! The marker that says, in an archive, that a set was withdrawn.
//!
//! A later set may take the same name, so a marker gives the hashes of the files that it is about.
//! It is not signed, and so it must never keep a deposit from being judged.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::{SetFile, issue};
use crate::support::stored;
use crate::support::text::{printable, some_of};

const VERSION: u32 = 1;
const ENDING: &str = ".withdrawn.json";
/// Signatures and manifests are smaller than this, and stand for the files that they cover.
const SMALL: u64 = 64 << 10;
const LARGEST_MARKER: u64 = 16 << 20;

#[derive(Serialize, Deserialize)]
struct Marker {
    version: u32,
    /// Under the names that they were sent with.
    files: Vec<SetFile>,
}

/// Gives the path of a folder's file on this machine, unless it has more than so many bytes.
pub type Fetch<'a> = dyn FnMut(&str, u64) -> Result<Option<PathBuf>> + 'a;

pub fn is_marker(name: &str) -> bool {
    issue::split(name).0.ends_with(ENDING)
}

/// Writes the marker of a `set` that has these `files`.
pub fn write_marker(folder: &Path, set: &str, files: Vec<SetFile>) -> Result<SetFile> {
    let content = serde_json::to_string_pretty(&Marker { version: VERSION, files })? + "\n";
    SetFile::write(folder, &format!("{set}{ENDING}"), content.as_bytes())
}

/// Those of the `names` at a `place` that are files of withdrawn sets. It warns of each such set.
pub fn withdrawn_files(
    place: &str,
    names: &[String],
    fetch: &mut Fetch,
) -> Result<BTreeSet<String>> {
    let mut files = BTreeSet::new();
    let mut sets = BTreeSet::new();
    for name in names.iter().filter(|name| is_marker(name)) {
        let path = fetch(name, LARGEST_MARKER)?;
        let cure = "Remove it, and its set too if that was withdrawn";
        let marker = path.map(|path| stored::read::<Marker>(&path, VERSION, cure)).transpose()?;
        let marker = marker.flatten().with_context(|| format!("{name} is no marker. {cure}"))?;
        let set = issue::split(name).0.trim_end_matches(ENDING);
        for (number, present) in marker.issues_among(names) {
            if is_same(&present, fetch)? {
                files.extend(present.into_iter().map(|(name, _)| name.clone()));
                sets.insert(printable(&issue::name(set, number)).into_owned());
            }
        }
    }
    if !sets.is_empty() {
        let sets: Vec<_> = sets.into_iter().collect();
        tracing::warn!("{place}: left out, as withdrawn: {}", some_of(&sets, 20));
    }
    Ok(files)
}

/// Says of the markers among the `names` at a `place` that they have no effect.
pub fn warn_of_ignored_markers(place: &str, names: &[String]) {
    let markers = names.iter().filter(|name| is_marker(name));
    let markers: Vec<_> = markers.map(|name| printable(name)).collect();
    if !markers.is_empty() {
        let markers = some_of(&markers, 20);
        tracing::warn!(
            "{place}: a set that is marked as withdrawn is judged all the same: {markers}"
        );
    }
}

impl Marker {
    /// By issue, the `names` that its files may have been stored under, each with that file.
    fn issues_among<'a>(&self, names: &'a [String]) -> BTreeMap<u32, Vec<(&'a String, &SetFile)>> {
        let own: BTreeMap<_, _> = self.files.iter().map(|it| (it.name.as_str(), it)).collect();
        let mut issues = BTreeMap::<_, Vec<_>>::new();
        for name in names {
            let (sent, number) = issue::split(name);
            if let Some(file) = own.get(sent) {
                issues.entry(number).or_default().push((name, *file));
            }
        }
        issues
    }
}

/// It reads the small files, or the smallest if there are none.
fn is_same(present: &[(&String, &SetFile)], fetch: &mut Fetch) -> Result<bool> {
    let limit = present.iter().map(|(_, file)| file.bytes).min().unwrap_or(0).max(SMALL);
    for (name, file) in present.iter().filter(|(_, file)| file.bytes <= limit) {
        let Some(path) = fetch(name, file.bytes)? else { return Ok(false) };
        let found = SetFile::read(path.parent().unwrap_or(&path), name)?;
        if found.bytes != file.bytes || file.sha256.is_some() && found.sha256 != file.sha256 {
            return Ok(false);
        }
    }
    Ok(true)
}
