//! Members of a package that have to wait. They may hold personal data, so their file has no name.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result, ensure};

use crate::model::limits::{FILE_NAME_BYTES, FILES};

/// Gives back the members that it was given, in their order.
#[derive(Default)]
pub struct MemberSpool {
    file: Option<File>,
    waiting: VecDeque<(String, Range<u64>)>,
    /// What is unread of the member that is being given back.
    open: Option<Range<u64>>,
}

impl MemberSpool {
    pub fn add(&mut self, name: String, content: &mut dyn Read) -> Result<()> {
        ensure!(
            self.waiting.len() < FILES,
            "its tar archive has more files before its XML than the limit of {FILES}"
        );
        ensure!(
            name.len() <= FILE_NAME_BYTES,
            "a name in its tar archive is longer than the limit of {FILE_NAME_BYTES} bytes"
        );
        let folder = std::env::temp_dir();
        let place = self.append(content).with_context(|| {
            format!("cannot copy {name} to a temporary file in {}", folder.display())
        })?;
        self.waiting.push_back((name, place));
        Ok(())
    }

    fn append(&mut self, content: &mut dyn Read) -> io::Result<Range<u64>> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let start = file.stream_position()?;
        Ok(start..start + io::copy(content, file)?)
    }

    /// Opens the next member. After the last, the disk is given back.
    pub fn next_member(&mut self) -> Option<String> {
        let Some((name, place)) = self.waiting.pop_front() else {
            *self = Self::default();
            return None;
        };
        self.open = Some(place);
        Some(name)
    }

    pub fn has_open_member(&self) -> bool {
        self.open.is_some()
    }

    /// Goes back to the start of the first member, so that a spool of one can be read again.
    pub fn rewind(&mut self) {
        if let Some(open) = &mut self.open {
            open.start = 0;
        }
    }
}

impl Read for MemberSpool {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (Some(file), Some(open)) = (&self.file, &mut self.open) else { return Ok(0) };
        let room = (open.end - open.start).min(buffer.len() as u64) as usize;
        let length = file.read_at(&mut buffer[..room], open.start)?;
        open.start += length as u64;
        Ok(length)
    }
}
