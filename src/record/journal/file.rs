//! A file of the journal: a line of JSON for each entry, after one with the version and the SHA-256
//! of the rest. It is only ever replaced whole, so one that is torn or changed shows.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Context, Result, bail};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::support::durable::{self, Access};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Header {
    version: u32,
    #[serde(default)]
    sha256: String,
}

/// What a file has turned out to be.
pub enum Content<T> {
    Absent,
    Damaged,
    Whole(Vec<T>),
}

/// A file that cannot be opened, or is of a later version, is an error.
pub fn read<T: DeserializeOwned>(path: &Path) -> Result<Content<T>> {
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Content::Absent),
        bytes => bytes.with_context(|| format!("cannot read {}", path.display()))?,
    };
    let (first, rest) = bytes.split_at(memchr::memchr(b'\n', &bytes).map_or(0, |end| end + 1));
    let Ok(Header { version, sha256 }) = serde_json::from_slice(first) else {
        return Ok(Content::Damaged);
    };
    if version > VERSION {
        bail!(
            "cannot read {}: it has version {version}, and this noonday knows versions up to \
             {VERSION}. Upgrade noonday",
            path.display()
        );
    }
    if sha256 != hex::encode(Sha256::digest(rest)) {
        return Ok(Content::Damaged);
    }
    let entries = serde_json::Deserializer::from_slice(rest).into_iter().collect::<Result<_, _>>();
    Ok(entries.map_or(Content::Damaged, Content::Whole))
}

pub fn write<T: Serialize>(path: &Path, entries: &[T]) -> Result<()> {
    let mut lines = Vec::new();
    for entry in entries {
        serde_json::to_writer(&mut lines, entry)?;
        lines.push(b'\n');
    }
    let header = Header { version: VERSION, sha256: hex::encode(Sha256::digest(&lines)) };
    let mut bytes = serde_json::to_vec(&header)?;
    bytes.push(b'\n');
    bytes.append(&mut lines);
    durable::write(path, &bytes, Access::Owner)
}
