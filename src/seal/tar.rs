//! A package as a tar archive. Nothing of an archive is written to a disk.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Read, Write};

use anyhow::{Context, Result, ensure};

use super::pipe::{self, Background, PipeWriter};
use crate::support::package::{PackageReader, PackageWriter, SingleMember};

const BLOCK: u64 = 512;
const HEADER_LIMIT: u64 = 64 << 10;

/// Writes each member after its header. It is an error if one has not the length that was given.
pub struct TarWriter<W> {
    out: W,
    member_bytes: u64,
    written: u64,
}

impl<W: Write> TarWriter<W> {
    pub fn new(out: W) -> Self {
        Self { out, member_bytes: 0, written: 0 }
    }

    /// Ends the archive, and gives back what it was written to.
    pub fn finish(mut self) -> Result<W> {
        self.end_member()?;
        self.out.write_all(&[0; 2 * BLOCK as usize])?;
        Ok(self.out)
    }

    fn end_member(&mut self) -> Result<()> {
        let Self { member_bytes, written, .. } = *self;
        ensure!(
            written == member_bytes,
            "a member has {written} bytes, and was to have {member_bytes}"
        );
        let padding = written.next_multiple_of(BLOCK) - written;
        Ok(self.out.write_all(&vec![0; padding as usize])?)
    }
}

impl<W: Write> Write for TarWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = self.out.write(bytes)?;
        self.written += length as u64;
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl<W: Write + Send> PackageWriter for TarWriter<W> {
    fn begin_member(&mut self, name: &str, bytes: Option<u64>) -> Result<()> {
        self.end_member()?;
        self.member_bytes = bytes.context("a tar archive needs each member's length first")?;
        self.written = 0;
        // GNU's form holds a size of 8 GiB or more.
        let mut header = tar::Header::new_gnu();
        header.set_path(name)?;
        header.set_size(self.member_bytes);
        header.set_mode(0o600);
        header.set_uid(0);
        header.set_gid(0);
        header.set_mtime(chrono::Utc::now().timestamp().unsigned_abs());
        header.set_cksum();
        Ok(self.out.write_all(header.as_bytes())?)
    }
}

/// The members of a tar archive, or else the input as the only one.
pub fn unpack(mut input: Box<dyn Read + Send>) -> Result<Box<dyn PackageReader>> {
    let mut start = Vec::new();
    input.by_ref().take(BLOCK).read_to_end(&mut start)?;
    let is_archive = start.get(257..262) == Some(b"ustar") && start.contains(&0);
    let input = io::Cursor::new(start).chain(input);
    if is_archive {
        Ok(Box::new(Background::reader(move |sink| extract(input, sink))?))
    } else {
        Ok(Box::new(SingleMember::new(input)))
    }
}

/// Hands over each file, and then reads the input to its very end. A link or a device, and any data
/// after the archive's end, is an empty member whose name says what it is.
pub fn extract(archive: impl Read, sink: &mut PipeWriter) -> Result<()> {
    // A message that cannot be decrypted fails here, and is no fault of the archive's.
    let mut input = BufReader::new(archive);
    input.fill_buf()?;
    // The tar crate reads a long name or an extended header whole, at any size.
    let allowance = &Cell::new(HEADER_LIMIT);
    let mut archive = tar::Archive::new(LimitedReader { input, allowance });
    for entry in archive.entries()? {
        let mut entry = entry.context("its tar archive cannot be read")?;
        let kind = entry.header().entry_type();
        ensure!(!kind.is_gnu_sparse(), "its tar archive holds a sparse file");
        allowance.set(u64::MAX);
        let path = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        let name = path.rsplit('/').next().unwrap_or_default();
        // macOS adds a hidden twin to each file.
        let is_twin = name.starts_with("._");
        let is_folder = kind.is_dir() || name.is_empty();
        if kind.is_file() && !is_folder && !is_twin {
            sink.begin_member(path)?;
            pipe::pump(&mut BufReader::with_capacity(pipe::BLOCK, &mut entry), sink)?;
        } else if !is_folder && !is_twin && !kind.is_pax_global_extensions() {
            sink.begin_member(format!("{path} (not a regular file)"))?;
        }
        io::copy(&mut entry, &mut io::sink())?;
        allowance.set(HEADER_LIMIT);
    }
    // The message's own check of integrity is at its very end.
    if has_more_than_padding(archive.into_inner().input)? {
        sink.begin_member("further data after its end".to_owned())?;
    }
    Ok(())
}

fn has_more_than_padding(mut rest: impl BufRead) -> io::Result<bool> {
    let mut has_more = false;
    loop {
        let bytes = rest.fill_buf()?;
        if bytes.is_empty() {
            return Ok(has_more);
        }
        has_more |= bytes.iter().any(|byte| *byte != 0);
        let length = bytes.len();
        rest.consume(length);
    }
}

/// Gives no more than its allowance of bytes.
struct LimitedReader<'a, R> {
    input: R,
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for LimitedReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(buffer)?;
        let Some(left) = self.allowance.get().checked_sub(length as u64) else {
            return Err(io::Error::other("a header is larger than the limit of 64 KiB"));
        };
        self.allowance.set(left);
        Ok(length)
    }
}

#[cfg(test)]
mod tests {
    use std::fs::{self, File};
    use std::process::Command;

    use super::*;

    const MEMBERS: [(&str, usize); 4] =
        [("a.csv", 513), ("empty.csv", 0), ("large.csv", 1_300_000), ("deposit.xml", 512)];

    fn content(length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        fastrand::Rng::with_seed(length as u64).fill(&mut bytes);
        bytes
    }

    #[test]
    fn gnu_tar_extracts_each_member_that_we_write_and_we_read_each_of_its_own() {
        let folder = tempfile::tempdir().unwrap();
        let tar = |arguments: &[&str]| {
            let status = Command::new("tar").args(arguments).current_dir(&folder).status();
            assert!(status.unwrap().success());
        };
        let mut writer = TarWriter::new(File::create(folder.path().join("ours.tar")).unwrap());
        for (name, length) in MEMBERS {
            writer.begin_member(name, Some(length as u64)).unwrap();
            writer.write_all(&content(length)).unwrap();
        }
        writer.finish().unwrap();
        tar(&["-xf", "ours.tar"]);
        for (name, length) in MEMBERS {
            assert!(fs::read(folder.path().join(name)).unwrap() == content(length), "{name}");
        }

        tar(&[&["-cf", "theirs.tar"], &MEMBERS.map(|(name, _)| name)[..]].concat());
        let theirs = File::open(folder.path().join("theirs.tar")).unwrap();
        let mut package = unpack(Box::new(theirs)).unwrap();
        for (name, length) in MEMBERS {
            assert_eq!(package.next_member().unwrap().as_deref(), Some(name));
            // The rest of the large one is passed over.
            let mut start = Vec::new();
            package.by_ref().take(1000).read_to_end(&mut start).unwrap();
            assert_eq!(start, content(length)[..length.min(1000)]);
        }
        assert_eq!(package.next_member().unwrap(), None);
    }

    #[test]
    fn a_member_of_another_length_than_its_header_is_refused() {
        let mut writer = TarWriter::new(Vec::new());
        writer.begin_member("a.csv", Some(2)).unwrap();
        writer.write_all(b"abc").unwrap();
        assert!(writer.finish().unwrap_err().to_string().contains("was to have 2"));
    }
}
