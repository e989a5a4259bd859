//! What a set's manifests say of each part, once they agree with the files that are there.

use std::mem::discriminant;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::names::{PartNumber, Role, classify};
use crate::seal::PartSet;
use crate::seal::manifest::{self, Checksum};
use crate::seal::open::Opener;
use crate::support::text;

/// One file of a set, with all that the manifests say of it.
pub struct Part {
    pub name: String,
    pub path: PathBuf,
    pub manifest_entries: Vec<ManifestEntry>,
    place: PartNumber,
}

/// One line of a manifest.
pub struct ManifestEntry {
    pub manifest: String,
    pub checksum: Checksum,
    pub about: ChecksumOf,
}

/// What a manifest's checksum was taken of.
#[derive(Clone, Copy, PartialEq)]
pub enum ChecksumOf {
    /// The file as it lies in the folder.
    File,
    /// The text that it opens to.
    Text,
    /// A file with no extension has one name for both.
    Either,
}

#[derive(Debug, thiserror::Error)]
#[error("the part {part} is missing, though {manifest} lists it. Fetch it again")]
struct MissingPart {
    part: String,
    manifest: String,
}

pub fn lacks_a_listed_part(opener: &Opener, folder: &Path, set: &PartSet) -> bool {
    parts(opener, folder, set).is_err_and(|error| error.is::<MissingPart>())
}

/// The parts of a complete set, in order.
pub fn parts(opener: &Opener, folder: &Path, set: &PartSet) -> Result<Vec<Part>> {
    let part = |(place, name): (PartNumber, &str)| Part {
        name: name.to_owned(),
        path: folder.join(name),
        manifest_entries: Vec::new(),
        place,
    };
    let mut parts: Vec<Part> = set.parts().into_iter().map(part).collect();
    for role in [Role::Manifest, Role::SealedManifest] {
        let Some(name) = set.file(role) else { continue };
        let bytes = text::read_small(&folder.join(name))?;
        if let (Role::Manifest, Some(signature)) = (role, set.file(Role::ManifestSignature)) {
            opener
                .verify_detached(&folder.join(signature), &bytes[..])
                .with_context(|| format!("the manifest {name} fails its signature {signature}"))?;
        }
        let entries =
            manifest::parse(&bytes).with_context(|| format!("cannot use the manifest {name}"))?;
        assign(&set.name, name, role, entries, &mut parts)?;
    }
    for (one, other) in parts.iter().zip(parts.iter().skip(1)) {
        if one.place == other.place || discriminant(&one.place) != discriminant(&other.place) {
            bail!(
                "{} and {} cannot both be parts of it. Remove the extra one",
                one.name,
                other.name
            );
        }
    }
    if let Some(reason) = set.lacking_part() {
        bail!("it is not complete: {reason}");
    }
    Ok(parts)
}

/// Gives each line to its part. A manifest must list all of the parts, and no others.
fn assign(
    set: &str,
    manifest: &str,
    role: Role,
    entries: Vec<(String, Checksum)>,
    parts: &mut [Part],
) -> Result<()> {
    for (listed, checksum) in entries {
        let shown = text::printable(&listed);
        let (place, marked) = match classify(set, &listed) {
            Some(Role::Part { place, marked }) => (place, marked),
            // `md5sum wf* > wf.MD5` can list the manifest itself.
            Some(_) => continue,
            None => bail!("the manifest {manifest} is for another set: it lists {shown}"),
        };
        let Ok(index) = parts.binary_search_by_key(&place, |part| part.place) else {
            bail!(MissingPart { part: shown.into_owned(), manifest: manifest.to_owned() });
        };
        let part = &mut parts[index];
        let about = if marked || role == Role::SealedManifest {
            ChecksumOf::File
        } else if matches!(classify(set, &part.name), Some(Role::Part { marked: true, .. })) {
            ChecksumOf::Text
        } else {
            ChecksumOf::Either
        };
        part.manifest_entries.push(ManifestEntry {
            manifest: manifest.to_owned(),
            checksum,
            about,
        });
    }
    match parts
        .iter()
        .find(|part| part.manifest_entries.iter().all(|entry| entry.manifest != manifest))
    {
        Some(extra) => bail!("{} is an extra part: {manifest} does not list it", extra.name),
        None => Ok(()),
    }
}
