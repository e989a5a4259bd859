//! Finding the documents among the files and folders that a person has named.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::input::Input;
use super::remote_set::RemoteSet;
use crate::format::registry;
use crate::seal::{issue, withdrawal};
use crate::support::error::usage;

/// What becomes of a folder's sets that are marked as withdrawn.
#[derive(Clone, Copy, PartialEq)]
pub enum Withdrawn {
    LeaveOut,
    /// For whoever judges deposits, since a marker is not signed.
    Read,
}

impl Input {
    /// The documents that `paths` name. A folder stands for its sets, oldest first, and any file
    /// of a set for the whole set.
    pub fn gather(paths: &[PathBuf], withdrawn: Withdrawn) -> Result<Vec<Input>> {
        let mut inputs = Vec::new();
        let mut seen = HashSet::new();
        let mut folders = HashMap::new();
        for path in paths {
            let metadata = fs::metadata(path)
                .map_err(|error| usage(format!("cannot read {}: {error}", path.display())))?;
            let found = if metadata.is_dir() {
                let (sets, mut others) = Self::sets_in(path, withdrawn)?;
                if withdrawn == Withdrawn::Read {
                    withdrawal::warn_of_ignored_markers(&path.display().to_string(), &others);
                }
                others.retain(|name| !is_notice(name));
                if !others.is_empty() {
                    let more = if others.len() > 50 { " and more" } else { "" };
                    let listed = others[..others.len().min(50)].join(", ");
                    tracing::warn!(
                        "{}: passed over, as no part of a set: {listed}{more}",
                        path.display()
                    );
                }
                ensure!(!sets.is_empty(), "{} holds no data set or deposit", path.display());
                sets
            } else {
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                let folder = path.parent().unwrap_or(path);
                let sets = folders.entry(folder).or_insert_with(|| Self::sets_by_file(folder));
                vec![sets.get(&*name).cloned().unwrap_or(Self::File(path.clone()))]
            };
            for input in found {
                if seen.insert((matches!(input, Self::File(_)), input.name())) {
                    inputs.push(input);
                }
            }
        }
        Ok(inputs)
    }

    /// The set of each file in `folder` that belongs to one.
    fn sets_by_file(folder: &Path) -> HashMap<String, Input> {
        let mut by_file = HashMap::new();
        for input in Self::sets_in(folder, Withdrawn::Read).unwrap_or_default().0 {
            let Self::Set { remote, .. } = &input else { continue };
            for file in &remote.set.files {
                by_file.entry(file.clone()).or_insert_with(|| input.clone());
            }
        }
        by_file
    }

    /// With the names of the folder's other files.
    pub(super) fn sets_in(
        folder: &Path,
        withdrawn: Withdrawn,
    ) -> Result<(Vec<Input>, Vec<String>)> {
        let entries = fs::read_dir(Path::new(".").join(folder))
            .with_context(|| format!("cannot read {}", folder.display()))?;
        let files = entries.flatten().filter(|entry| entry.path().is_file());
        let mut names: Vec<_> =
            files.filter_map(|entry| entry.file_name().into_string().ok()).collect();
        if withdrawn == Withdrawn::LeaveOut {
            let place = folder.display().to_string();
            let left_out = withdrawal::withdrawn_files(&place, &names, &mut |name, most| {
                let path = folder.join(name);
                Ok(fs::metadata(&path).is_ok_and(|it| it.len() <= most).then_some(path))
            })?;
            names.retain(|name| !left_out.contains(name));
        }
        let sets = [RemoteSet::among(&names), RemoteSet::misnamed_among(&names)].concat();
        let plain: Vec<_> = registry::READ
            .iter()
            .flat_map(|it| it.properties().layout.plain_files(&names))
            .collect();
        let read = sets.iter().flat_map(|remote| &remote.set.files).chain(plain.iter().copied());
        let read: BTreeSet<_> = read.map(|name| issue::split(name).0).collect();
        let others = names.iter().filter(|name| !read.contains(issue::split(name).0));
        let mut others: Vec<_> = others.cloned().collect();
        others.sort();
        let sets = sets.into_iter().map(|remote| Self::Set { folder: folder.to_owned(), remote });
        Ok((
            sets.chain(plain.into_iter().map(|file| Self::File(folder.join(file)))).collect(),
            others,
        ))
    }
}

/// Whether it is of a kind that noonday writes beside a set.
fn is_notice(name: &str) -> bool {
    let sent = issue::split(name).0;
    sent.ends_with(".report.xml")
        || sent.ends_with(".notification.xml")
        || withdrawal::is_marker(name)
}
