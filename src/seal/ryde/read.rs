//! Opens a deposit's parts as the members of its archive.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use sha2::{Digest, Sha256};

use super::names::Name;
use crate::seal::framing::{self, Ending, Joined};
use crate::seal::open::{ByteBudget, Signed, Unopened};
use crate::seal::pipe::Background;
use crate::seal::tar::extract;
use crate::seal::{Opener, PartSet, issue};
use crate::support::error::Fault;
use crate::support::package::PackageReader;
use crate::support::progress;

fn not_whole() -> anyhow::Error {
    Fault::Transit.blame(anyhow!(
        "its parts are well signed, but are not one whole message: the last is missing, or some \
         are swapped or from another deposit"
    ))
}

/// Whether a file is empty or cut short, or the parts end before their message does.
pub(super) fn may_be_growing(folder: &Path, set: &PartSet) -> bool {
    let mut files: Vec<_> = set.files.iter().collect();
    files.sort_by_key(|file| Name::of_file(file).map(|(_, part, _)| part));
    let (signatures, parts): (Vec<_>, Vec<_>) =
        files.into_iter().map(|file| folder.join(file)).partition(|path| {
            let file = path.file_name().unwrap_or_default().to_string_lossy();
            issue::split(&file).0.to_ascii_lowercase().ends_with(".sig")
        });
    if parts.iter().any(|path| framing::is_empty(path))
        || signatures.iter().any(|path| framing::is_truncated_signature(path))
    {
        return true;
    }
    match framing::ending(&parts) {
        Ending::Early => true,
        // A short part before the last shifts all that follows, so that any byte is read as a length.
        Ending::Late => parts.len() > 1,
        Ending::Unknown => {
            !parts.iter().flat_map(fs::metadata).map(|it| it.len()).rev().is_sorted()
        }
        Ending::Exact => false,
    }
}

impl Opener {
    /// Every signature is checked before this returns.
    pub(in crate::seal) fn open_ryde(
        &self,
        folder: &Path,
        set: &PartSet,
    ) -> Result<Box<dyn PackageReader>> {
        let (paths, digest) = self.verified_parts(folder, set).context("cannot open it")?;
        let opener = self.clone();
        let archive = Background::reader(move |sink| opener.decrypt_parts(&paths, &digest, sink))?;
        Ok(Box::new(Background::reader(move |sink| {
            extract(archive, sink).context("cannot open it")
        })?))
    }

    /// Whether the parts are well signed and of full size, and end before their message does.
    pub(in crate::seal) fn lacks_last_part(&self, folder: &Path, set: &PartSet) -> bool {
        let Ok((paths, _)) = self.verified_parts(folder, set) else { return false };
        let size = |path: Option<&PathBuf>| Some(fs::metadata(path?).ok()?.len());
        size(paths.last()) >= size(paths.first()) && framing::ending(&paths) == Ending::Early
    }

    /// With the hash of all the bytes that the signatures were checked over.
    fn verified_parts(&self, folder: &Path, set: &PartSet) -> Result<(Vec<PathBuf>, Vec<u8>)> {
        let mut hash = Sha256::new();
        let parts = super::names::parts(set)
            .map_err(|reason| Fault::Transit.blame(anyhow!("it is not complete: {reason}")))?;
        let verified = parts.into_iter().map(|[part, signature]| {
            let path = folder.join(part);
            self.require_keys(&path)?;
            let file = File::open(&path).with_context(|| format!("cannot read {part}"))?;
            self.verify_detached(&folder.join(signature), Hashed(file, &mut hash))
                .with_context(|| format!("{part} does not pass {signature}"))?;
            Ok(path)
        });
        Ok((verified.collect::<Result<_>>()?, hash.finalize().to_vec()))
    }

    fn decrypt_parts(&self, paths: &[PathBuf], digest: &[u8], sink: &mut impl Write) -> Result<()> {
        let size = paths.iter().map(|path| Ok(fs::metadata(path)?.len())).sum::<Result<u64>>()?;
        let mut budget = ByteBudget::new();
        budget.extend(size);
        let joined = || Joined::new(paths);
        // Sequoia 2.6 panics on ciphertext that ends within its first blocks.
        let envelope = framing::envelope_of(joined());
        ensure!(!envelope.is_too_short, not_whole());
        // Each part has passed its signature, so fetching one again would not help.
        let word = |unopened| match unopened {
            Unopened::Truncated | Unopened::Damaged(_) => not_whole(),
            other => other.into_error(),
        };
        let mut hash = Sha256::new();
        let mut source =
            Hashed(progress::bar("reading", Some(size)).wrap_read(joined()), &mut hash);
        let message = (&mut source, envelope.container);
        self.decrypt(message, Signed::Separately, &paths[0], word, sink, &mut budget)?;
        io::copy(&mut source, &mut io::sink())?;
        // The signatures vouch for no other bytes than those that they were checked over.
        ensure!(
            hash.finalize()[..] == *digest,
            Fault::Transit.blame(anyhow!("its files changed while they were read. Try again"))
        );
        Ok(())
    }
}

/// Hashes what is read through it.
struct Hashed<'a, R>(R, &'a mut Sha256);

impl<R: Read> Read for Hashed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        self.1.update(&buffer[..length]);
        Ok(length)
    }
}
