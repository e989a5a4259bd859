//! Small text files as people bring them, and other people's text as we print it.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Configuration, keys, manifests and passphrases are all far smaller than this.
const SMALL_FILE_LIMIT: u64 = 16 << 20;

/// Reads a file that is meant to be small, and refuses one that is not.
pub fn read_small(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(SMALL_FILE_LIMIT + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", path.display()))?;
    if bytes.len() as u64 > SMALL_FILE_LIMIT {
        bail!("{} is larger than the limit of 16 MiB for this kind of file", path.display());
    }
    Ok(bytes)
}

/// Reads a small text file: see [`decode`].
pub fn read(path: &Path) -> Result<String> {
    decode(&read_small(path)?).with_context(|| format!("cannot read {}", path.display()))
}

/// The encoding that a byte-order mark names, or that the zero bytes of UTF-16 betray in a
/// text that begins in ASCII, with the length of the mark.
pub fn marked_encoding(start: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(start).or(match start {
        [1..=127, 0, 1..=127, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=127, 0, 1..=127, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

/// Decodes UTF-8 or UTF-16, without its byte-order mark and with every line ending as LF.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let (encoding, mark) = marked_encoding(bytes).unwrap_or((UTF_8, 0));
    match encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
        Some(text) if !text.contains('\0') => Ok(text.replace("\r\n", "\n").replace('\r', "\n")),
        _ => bail!("it is not text in the UTF-8 or UTF-16 encoding. Save it as UTF-8"),
    }
}

/// Text that cannot break a line or steer a terminal: such characters are spelled out.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return Cow::Borrowed(text);
    }
    let spell = |c: char| if is_unprintable(c) { c.escape_default().to_string() } else { c.into() };
    Cow::Owned(text.chars().map(spell).collect())
}

/// Control characters, Unicode's own line breaks, and the overrides of writing direction.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `1 domain`, `12,000 domains`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", indicatif::HumanCount(count), if count == 1 { "" } else { "s" })
}

/// Feeds and sources lend their names to folders and to the labels of metrics.
pub fn require_plain_name(name: &str) -> Result<()> {
    let plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    if !plain || name.is_empty() || name.len() > 64 || name.starts_with('.') {
        bail!("a name has up to 64 letters, digits, hyphens, underscores and inner dots");
    }
    Ok(())
}

/// The first few of some names, and how many more there are.
pub fn some_of(names: &[impl AsRef<str>], most: usize) -> String {
    let first = names.iter().take(most).map(AsRef::as_ref).collect::<Vec<_>>().join(", ");
    match names.len().saturating_sub(most) {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}

/// Rows in columns that are as wide as their widest cell.
pub fn table<const N: usize>(rows: &[[String; N]]) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &[String; N]| {
        let cells = row.iter().enumerate().map(|(at, cell)| format!("  {cell:<0$}", width(at)));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
