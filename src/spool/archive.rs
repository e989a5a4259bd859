//! A file of named streams of runs. Snapshots and fingerprints are both of this form.
//!
//! It has a line that names its kind and version, the runs, an index in JSON, and sixteen bytes:
//! the index's length and its XXH3 checksum, both little-endian. Version 1 of either kind has
//! blocks in Zstandard, and later ones in LZ4.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::block::{BlockReader, Codec};
use super::run::{Merge, Run, RunWriter};
use crate::model::Rows;
use crate::support::durable::{Access, DurableFile};

const INDEX_LIMIT: u64 = 16 << 20;

/// What an archive holds, and the version of that which this release writes.
#[derive(Clone, Copy)]
pub struct Kind {
    pub name: &'static str,
    pub version: u32,
}

#[derive(Default, Serialize, Deserialize)]
struct Stream {
    rows: u64,
    runs: Vec<Run>,
}

/// Writes an archive, which appears only once it is committed.
pub struct ArchiveWriter {
    writer: RunWriter<BufWriter<DurableFile>>,
    index: BTreeMap<String, Stream>,
    rows: u64,
}

/// A run that is compressed in memory, so that several threads can make runs for one archive.
pub struct RunBuffer {
    writer: RunWriter<Vec<u8>>,
    rows: u64,
}

impl RunBuffer {
    pub fn new() -> Self {
        Self { writer: RunWriter::new(Vec::new(), 0), rows: 0 }
    }

    /// The keys must not descend.
    #[inline]
    pub fn push(&mut self, row: &[u8]) -> Result<()> {
        self.rows += 1;
        self.writer.push(row)
    }
}

impl ArchiveWriter {
    pub fn create(path: &Path, kind: Kind) -> Result<Self> {
        let mut file = BufWriter::with_capacity(1 << 20, DurableFile::create(path, Access::Owner)?);
        let line = format!("noonday {} {}\n", kind.name, kind.version);
        file.write_all(line.as_bytes())?;
        Ok(Self {
            writer: RunWriter::new(file, line.len() as u64),
            index: BTreeMap::new(),
            rows: 0,
        })
    }

    /// Adds a row to the current run, whose keys must not descend.
    #[inline]
    pub fn push(&mut self, row: &[u8]) -> Result<()> {
        self.rows += 1;
        self.writer.push(row)
    }

    /// Ends the current run, as one of `stream`.
    pub fn end_run(&mut self, stream: &str) -> Result<()> {
        let stream = self.index.entry(stream.to_owned()).or_default();
        stream.rows += std::mem::take(&mut self.rows);
        stream.runs.push(self.writer.end_run()?);
        Ok(())
    }

    /// Adds a whole run to `stream`, and empties it.
    pub fn add_run(&mut self, stream: &str, run: &mut RunBuffer) -> Result<()> {
        run.writer.end_run()?;
        self.writer.copy_blocks(&run.writer.out)?;
        run.writer.out.clear();
        self.rows += std::mem::take(&mut run.rows);
        self.end_run(stream)
    }

    /// Completes the file, under a name in the folder in which it was created.
    pub fn commit(self, path: &Path) -> Result<()> {
        let mut file = self.writer.out;
        let index = serde_json::to_vec(&self.index)?;
        file.write_all(&index)?;
        file.write_all(&(index.len() as u64).to_le_bytes())?;
        file.write_all(&xxh3_64(&index).to_le_bytes())?;
        file.into_inner().map_err(|error| error.into_error())?.commit_as(path)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("it has version {version}, and this noonday knows versions up to {known}. Upgrade noonday")]
struct NewerVersion {
    version: u32,
    known: u32,
}

/// A versioned file of named streams of sorted rows.
pub struct Archive {
    file: File,
    name: String,
    codec: Codec,
    index: BTreeMap<String, Stream>,
}

impl Archive {
    pub fn open(path: &Path, kind: Kind) -> Result<Self> {
        let name = format!("the {} file {}", kind.name, path.display());
        let file = File::open(path).with_context(|| format!("cannot open {name}"))?;
        let (codec, index) =
            read_index(&file, kind).with_context(|| format!("cannot read {name}"))?;
        Ok(Self { file, name, codec, index })
    }

    /// Reads a whole file to find out. One that cannot be opened, or is of a newer version, may well
    /// be sound.
    pub fn is_damaged(path: &Path, kind: Kind) -> bool {
        let read = || {
            let archive = Self::open(path, kind)?;
            for stream in archive.index.keys() {
                let mut rows = archive.rows(stream)?;
                while rows.row().is_some() {
                    rows.advance()?;
                }
            }
            anyhow::Ok(())
        };
        File::open(path).is_ok() && read().is_err_and(|error| !error.is::<NewerVersion>())
    }

    /// A stream that the file lacks is empty.
    pub fn rows(&self, stream: &str) -> Result<impl Rows + use<'_>> {
        let runs = self.index.get(stream).map_or(&[][..], |stream| &stream.runs);
        Merge::new(BlockReader::new(&self.file, &self.name, self.codec), runs)
    }

    pub fn has(&self, stream: &str) -> bool {
        self.index.contains_key(stream)
    }

    /// How many rows a stream has. One that is missing has none.
    pub fn count(&self, stream: &str) -> u64 {
        self.index.get(stream).map_or(0, |stream| stream.rows)
    }
}

fn read_index(file: &File, kind: Kind) -> Result<(Codec, BTreeMap<String, Stream>)> {
    const DAMAGED: &str = "it is damaged";
    let size = file.metadata()?.len();
    let mut start = vec![0; size.min(64) as usize];
    file.read_exact_at(&mut start, 0)?;
    let start = String::from_utf8_lossy(&start);
    let version = start.strip_prefix(&format!("noonday {} ", kind.name)).context(DAMAGED)?;
    let version: u32 = version.lines().next().and_then(|v| v.parse().ok()).context(DAMAGED)?;
    ensure!(version <= kind.version, NewerVersion { version, known: kind.version });
    let end = size.checked_sub(16).context(DAMAGED)?;
    let number = |at: u64| {
        let mut bytes = [0; 8];
        file.read_exact_at(&mut bytes, at)?;
        std::io::Result::Ok(u64::from_le_bytes(bytes))
    };
    let length = number(end)?;
    ensure!(length <= end.min(INDEX_LIMIT), DAMAGED);
    let mut index = vec![0; length as usize];
    file.read_exact_at(&mut index, end - length)?;
    ensure!(xxh3_64(&index) == number(end + 8)?, DAMAGED);
    let codec = if version == 1 { Codec::Zstandard } else { Codec::Lz4 };
    Ok((codec, serde_json::from_slice(&index).context(DAMAGED)?))
}
