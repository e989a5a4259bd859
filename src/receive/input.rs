//! One document on the disk: a single file, or the files of a set.

use std::fs;
use std::io::{self, Read};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use chrono::{DateTime, Utc};
use xxhash_rust::xxh3::Xxh3;

use super::chain::Candidate;
use super::keys::Keys;
use super::remote_set::RemoteSet;
use crate::format::{Counts, Document, Purpose, ReadFormat, SetName, Sink, registry};
use crate::model::{Change, SetHeader, SetIdentity, Timestamp};
use crate::seal;
use crate::support::error::Fault;
use crate::support::findings::Findings;
use crate::support::package::PackageReader;

/// A document on this machine, plain or sealed.
#[derive(Clone)]
pub enum Input {
    File(PathBuf),
    Set { folder: PathBuf, remote: RemoteSet },
}

/// What a document has turned out to be, once it is read to its end.
pub struct Opened {
    pub format: &'static dyn ReadFormat,
    /// As the document has it.
    pub header: SetHeader,
    /// With what its name adds to that, for its place in a chain.
    pub identity: SetIdentity,
    /// Whether its files are named for another day than it holds.
    pub is_misdated: bool,
    /// Whether it bears the sender's signature.
    pub is_signed: bool,
    pub counts: Counts,
    pub findings: Findings,
}

impl Opened {
    pub fn candidate(&self, name: String) -> Candidate {
        let identity = self.identity.clone();
        Candidate {
            name,
            identity,
            is_misdated: self.is_misdated,
            is_present: true,
            loaded_at: None,
        }
    }
}

impl Input {
    /// When the last of its files was written.
    pub(super) fn modified(&self) -> Option<Timestamp> {
        let paths = match self {
            Self::File(path) => vec![path.clone()],
            Self::Set { folder, remote } => {
                remote.set.files.iter().map(|it| folder.join(it)).collect()
            }
        };
        let times = paths.into_iter().filter_map(|path| fs::metadata(path).ok()?.modified().ok());
        times.max().map(|time| DateTime::<Utc>::from(time).into())
    }

    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Set { folder, remote } => match &remote.origin {
                Some(origin) => format!("{}/{}", origin.trim_end_matches('/'), remote.set.name),
                None => folder.join(&remote.set.name).display().to_string(),
            },
        }
    }

    /// The name of its set, or of its file without the ending.
    pub(super) fn stem(&self) -> String {
        match self {
            Self::File(path) => path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            Self::Set { remote, .. } => remote.set.name.clone(),
        }
    }

    /// What its name says, if it is that of a set.
    pub(super) fn parsed_name(&self) -> Option<SetName> {
        let today = Timestamp::now().utc().date_naive();
        match self {
            Self::Set { remote, .. } => remote.format.parse_name(&remote.set.name, today),
            Self::File(_) => {
                let stem = self.stem();
                let mut names = registry::READ.iter().filter_map(|it| it.parse_name(&stem, today));
                names.find(|name| name.tld.is_some())
            }
        }
    }

    /// False if its name shows that it is no deposit.
    pub(super) fn may_be_escrowed(&self) -> bool {
        match self {
            Self::Set { remote, .. } => remote.format.properties().is_escrowed,
            Self::File(_) => true,
        }
    }

    /// Whether what is here of it is sound, and a part has yet to come.
    pub(super) fn lacks_a_part(&self, keys: &Keys) -> bool {
        let Self::Set { folder, remote } = self else { return false };
        remote.format.properties().layout.lacks_a_part(folder, &remote.set, &keys.opener)
    }

    /// Whether its files end early, as they do while they are uploaded.
    pub(super) fn may_be_growing(&self) -> bool {
        let Self::Set { folder, remote } = self else { return false };
        remote.format.properties().layout.may_be_growing(folder, &remote.set)
    }

    fn open(&self, keys: &Keys) -> Result<Box<dyn PackageReader>> {
        match self {
            Self::Set { folder, remote } => remote.format.properties().layout.open(
                folder,
                &remote.set,
                &keys.opener,
                !keys.needs_signature,
            ),
            Self::File(path)
                if keys.needs_signature || path.is_file() && seal::is_sealed(path)? =>
            {
                seal::unpack(keys.opener.open_file(path)?)
            }
            Self::File(path) => seal::open_beside(path),
        }
    }

    /// Reads the whole document. What `sink` was given is verified only once this has succeeded.
    pub fn read(
        &self,
        keys: &Keys,
        purpose: Purpose,
        findings: Findings,
        sink: &mut Sink,
    ) -> Result<Opened> {
        let mut has_sink_failed = false;
        let sink = &mut |change: Change| sink(change).inspect_err(|_| has_sink_failed = true);
        match self.read_once(keys, purpose, findings, sink) {
            Err(error) if !has_sink_failed => {
                // Damage to a sealed file can spoil its XML long before the signature shows the cause.
                let cause = if keys.needs_signature { self.check_seal(keys).err() } else { None };
                Err(Fault::Theirs.blame(cause.unwrap_or(error)))
            }
            outcome => outcome,
        }
    }

    fn check_seal(&self, keys: &Keys) -> Result<()> {
        self.open(keys)?.finish()
    }

    fn read_once(
        &self,
        keys: &Keys,
        purpose: Purpose,
        findings: Findings,
        sink: &mut Sink,
    ) -> Result<Opened> {
        let mut package = Hashed { package: self.open(keys)?, hash: Xxh3::new() };
        let document = Document::open(&mut package)?;
        let format = document.format;
        let mut has_hosts_by_roid = false;
        let (mut header, counts) = document.read(purpose, &findings, &mut |change| {
            has_hosts_by_roid |=
                matches!(change, Change::NameServerByRoid { .. } | Change::NameServerRoid { .. });
            sink(change)
        })?;
        if let Self::Set { remote, .. } = self {
            let name = format.properties().name;
            ensure!(
                remote.format.properties().name == name,
                "its name and its format disagree: it is {name}"
            );
            format.check_name(&remote.set.name, &mut header, &findings)?;
        }
        let mut settled = header.clone();
        format.settle_for_loading(&mut settled, &self.stem());
        let name = self.parsed_name();
        let is_misdated = name.as_ref().is_some_and(|name| name.date != header.day);
        // A sender may count its revisions in the names alone.
        settled.revision = header.revision.max(name.and_then(|name| name.revision).unwrap_or(0));
        let digest = format!("{:032x}", package.hash.digest128());
        let identity = SetIdentity { has_hosts_by_roid, ..SetIdentity::new(settled, digest) };
        let is_signed = keys.needs_signature;
        Ok(Opened { format, header, identity, is_misdated, is_signed, counts, findings })
    }
}

/// Hashes what is read through it.
struct Hashed {
    package: Box<dyn PackageReader>,
    hash: Xxh3,
}

impl Read for Hashed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.package.read(buffer)?;
        self.hash.update(&buffer[..length]);
        Ok(length)
    }
}

impl PackageReader for Hashed {
    fn next_member(&mut self) -> Result<Option<String>> {
        self.package.next_member()
    }

    fn declare_files(&mut self, names: &[String]) {
        self.package.declare_files(names);
    }
}
