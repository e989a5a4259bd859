//! MD5 manifests as `md5sum` writes them, and the checksums that go into them.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};
use md5::{Digest, Md5};

use super::pipe;
use crate::support::text;

/// An MD5 digest.
pub type Checksum = [u8; 16];

pub fn line(checksum: Checksum, name: &str) -> String {
    format!("{}  {name}\n", hex::encode(checksum))
}

/// The names and checksums in a manifest, in the GNU or the BSD form.
pub fn parse(bytes: &[u8]) -> Result<Vec<(String, Checksum)>> {
    let mut entries = Vec::new();
    for (line, number) in text::decode(bytes)?.lines().map(str::trim).zip(1..) {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let Some((name, checksum)) = parse_line(line) else {
            bail!("line {number} is not an MD5 checksum and a file name");
        };
        if name.contains(['/', '\\']) {
            bail!("line {number} has a name with a slash, {}", text::printable(name));
        }
        entries.push((name.to_owned(), checksum));
    }
    if entries.is_empty() {
        bail!("it lists no file");
    }
    Ok(entries)
}

fn parse_line(line: &str) -> Option<(&str, Checksum)> {
    let (name, digits) = match line.strip_prefix("MD5 (") {
        Some(rest) => rest.rsplit_once(") = ")?,
        None => line.split_once([' ', '\t']).map(|(digits, name)| (name.trim_start(), digits))?,
    };
    let name = name.strip_prefix('*').unwrap_or(name);
    Some((name.strip_prefix("./").unwrap_or(name), hex::decode(digits).ok()?.try_into().ok()?))
}

pub fn checksum_of(path: &Path) -> Result<Checksum> {
    let mut summed = Checksummed::new(io::sink());
    File::open(path)
        .and_then(|file| pipe::pump(&mut BufReader::with_capacity(pipe::BLOCK, file), &mut summed))
        .with_context(|| format!("cannot read {}", path.display()))?;
    Ok(summed.checksum())
}

/// A reader or writer that takes the checksum and the length of what passes through it.
pub struct Checksummed<T> {
    pub inner: T,
    pub bytes: u64,
    md5: Md5,
}

impl<T> Checksummed<T> {
    pub fn new(inner: T) -> Self {
        Self { inner, bytes: 0, md5: Md5::new() }
    }

    pub fn checksum(&self) -> Checksum {
        self.md5.clone().finalize().into()
    }
}

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = self.inner.write(bytes)?;
        self.md5.update(&bytes[..length]);
        self.bytes += length as u64;
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

impl<R: Read> Read for Checksummed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        self.md5.update(&buffer[..length]);
        self.bytes += length as u64;
        Ok(length)
    }
}
