//! An XML document as a member of a package.

use std::io::{Cursor, Read};

use anyhow::{Context, Result, ensure};

use super::reader::Reader;
use crate::support::expansion::gunzip;
use crate::support::package::PackageReader;

/// Whether a member of this name is taken for XML. A document that came by itself is, and a hidden
/// file is not.
pub fn is_xml_member(name: &str) -> bool {
    let is_hidden = name.rsplit('/').next().is_some_and(|file| file.starts_with('.'));
    name.is_empty() || !is_hidden && name.to_ascii_lowercase().ends_with(".xml")
}

/// A reader that has entered the root element. The input may be compressed with gzip.
pub fn open_at_root<'a>(mut input: impl Read + Send + 'a) -> Result<Reader<'a>> {
    let mut magic = Vec::new();
    input.by_ref().take(2).read_to_end(&mut magic)?;
    ensure!(!magic.is_empty(), "it is empty");
    let is_gzip = magic == b"\x1f\x8b";
    let input = Cursor::new(magic).chain(input);
    let mut reader =
        if is_gzip { Reader::new(Box::new(gunzip(input)))? } else { Reader::new(Box::new(input))? };
    let has_root = reader.enter().with_context(|| reader.position())?;
    ensure!(has_root, "{}: it has no XML element", reader.position());
    Ok(reader)
}

/// Hands `read` the package's next member, with its root element entered. Also gives its name.
pub fn read_document<T>(
    package: &mut dyn PackageReader,
    read: impl FnOnce(&mut Reader) -> Result<T>,
) -> Result<(T, String)> {
    let name = package.next_member()?.context("it is empty")?;
    let mut reader = open_at_root(&mut *package)?;
    let value = read(&mut reader).with_context(|| reader.position())?;
    let has_more = reader.enter().with_context(|| reader.position())?;
    ensure!(!has_more, "{}: another element follows the root", reader.position());
    Ok((value, name))
}

/// Refuses a member that would be a second document.
pub fn refuse_second_document(name: &str) -> Result<()> {
    ensure!(!is_xml_member(name), "its tar archive holds more than one XML file");
    Ok(())
}

/// As [`read_document`]. Members that follow are passed over, and none of them may be XML.
pub fn read_only_document<T>(
    package: &mut dyn PackageReader,
    read: impl FnOnce(&mut Reader) -> Result<T>,
) -> Result<T> {
    let (value, _) = read_document(package, read)?;
    while let Some(name) = package.next_member()? {
        refuse_second_document(&name)?;
    }
    Ok(value)
}
