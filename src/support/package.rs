//! A set's content, as a package of named members. Formats write and read packages, and layouts
//! turn them into files and back.

use std::io::{self, Read, Write};

use anyhow::Result;

/// Takes the members of a package, one after another. What is written goes to the latest.
pub trait PackageWriter: Write + Send {
    /// Ends the member before, and begins the next. A tar archive needs its length first.
    fn begin_member(&mut self, name: &str, bytes: Option<u64>) -> Result<()>;
}

impl PackageWriter for io::Sink {
    fn begin_member(&mut self, _name: &str, _bytes: Option<u64>) -> Result<()> {
        Ok(())
    }
}

/// Gives the members of a package, one after another. Reading gives the bytes of the latest.
pub trait PackageReader: Read + Send {
    /// Passes over the rest of the member before, and gives the name of the next. That is empty for
    /// a document that came by itself. The end comes only once every check of the whole has passed.
    fn next_member(&mut self) -> Result<Option<String>>;

    /// Names the files that the document declares. For a document that lies unpacked on the disk,
    /// those that are beside it become its further members. An archive has its own.
    fn declare_files(&mut self, names: &[String]);

    /// Passes over all that is left, and so fails unless the package is sound.
    fn finish(&mut self) -> Result<()> {
        while self.next_member()?.is_some() {}
        Ok(())
    }
}

/// A document that came by itself, as a package of one member.
pub struct SingleMember<R> {
    content: R,
    has_begun: bool,
}

impl<R> SingleMember<R> {
    pub fn new(content: R) -> Self {
        Self { content, has_begun: false }
    }
}

impl<R: Read> Read for SingleMember<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.content.read(buffer)
    }
}

impl<R: Read + Send> PackageReader for SingleMember<R> {
    fn next_member(&mut self) -> Result<Option<String>> {
        if self.has_begun {
            io::copy(&mut self.content, &mut io::sink())?;
            return Ok(None);
        }
        self.has_begun = true;
        Ok(Some(String::new()))
    }

    fn declare_files(&mut self, _names: &[String]) {}
}

/// A package in memory.
#[cfg(any(test, fuzzing))]
pub struct Members<'a> {
    waiting: std::slice::Iter<'a, (String, Vec<u8>)>,
    unread: &'a [u8],
}

#[cfg(any(test, fuzzing))]
impl<'a> Members<'a> {
    /// Each member with its name.
    pub fn new(members: &'a [(String, Vec<u8>)]) -> Self {
        Self { waiting: members.iter(), unread: &[] }
    }
}

#[cfg(any(test, fuzzing))]
impl Read for Members<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.unread.read(buffer)
    }
}

#[cfg(any(test, fuzzing))]
impl PackageReader for Members<'_> {
    fn next_member(&mut self) -> Result<Option<String>> {
        let Some((name, content)) = self.waiting.next() else { return Ok(None) };
        self.unread = content;
        Ok(Some(name.clone()))
    }

    fn declare_files(&mut self, _names: &[String]) {}
}
