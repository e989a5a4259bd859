//! What the outside of a file tells, without any key: is it OpenPGP, encrypted, cut short?

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use sequoia_openpgp::packet::Tag;
use sequoia_openpgp::parse::{PacketParser, PacketParserResult, Parse};

use crate::support::text;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
const ARMOUR_START: &[u8] = b"-----BEGIN PGP ";
const ARMOUR_END: &[u8] = b"-----END PGP ";

/// Whether a file begins as an OpenPGP message does, binary or armoured.
pub fn is_sealed(path: &Path) -> Result<bool> {
    let mut start = Vec::new();
    File::open(path)
        .and_then(|file| file.take(256).read_to_end(&mut start))
        .with_context(|| format!("cannot read {}", path.display()))?;
    let opens_message = |tag| {
        matches!(
            tag,
            Tag::PKESK
                | Tag::SKESK
                | Tag::Signature
                | Tag::OnePassSig
                | Tag::CompressedData
                | Tag::Marker
                | Tag::Literal
        )
    };
    Ok(is_armoured(&start) || start.first().copied().and_then(tag).is_some_and(opens_message))
}

/// An encrypted packet holds at least a random block, a literal packet and an integrity check.
const LEAST_CIPHERTEXT: u64 = 40;
/// Well beyond what Sequoia buffers when it starts to decrypt.
const READ_AHEAD: u64 = 256 << 10;

/// What a message begins with: its session keys, and the packet after them.
#[derive(Default)]
pub struct Envelope {
    pub addressed: bool,
    pub container: Option<Tag>,
    /// The encrypted packet is too short to be one, or breaks off near its start.
    pub is_too_short: bool,
}

/// Reads the start of a message. A file that cannot be read gives an empty envelope.
pub fn envelope(path: &Path) -> Envelope {
    File::open(path).map(envelope_of).unwrap_or_default()
}

pub fn envelope_of(message: impl Read + Send + Sync) -> Envelope {
    let mut envelope = Envelope::default();
    let mut next = without_mark(message).ok().and_then(|it| PacketParser::from_reader(it).ok());
    while let Some(PacketParserResult::Some(mut parser)) = next {
        match parser.packet.tag() {
            Tag::PKESK => envelope.addressed = true,
            Tag::SKESK | Tag::Marker => {}
            tag => {
                envelope.container = Some(tag);
                if tag == Tag::SEIP {
                    let start = io::copy(&mut (&mut parser).take(READ_AHEAD), &mut io::sink());
                    envelope.is_too_short = !start.is_ok_and(|length| length >= LEAST_CIPHERTEXT);
                }
                break;
            }
        }
        next = parser.next().ok().map(|(_, next)| next);
    }
    envelope
}

/// A key or a signature as Sequoia reads it. Armour may come in any encoding, with any line ends, and
/// with the no-break spaces of a mail program.
pub fn with_plain_armour(bytes: Vec<u8>) -> Vec<u8> {
    // Binary packets are never valid text: they begin with a packet header and hold zero bytes.
    text::decode(&bytes).map_or(bytes, |text| text.replace('\u{a0}', " ").into_bytes())
}

/// A message without the byte-order mark that an editor may have put before its armour.
pub fn without_mark<R: Read>(mut message: R) -> io::Result<io::Chain<io::Cursor<Vec<u8>>, R>> {
    let mut start = Vec::new();
    message.by_ref().take(BYTE_ORDER_MARK.len() as u64).read_to_end(&mut start)?;
    if start == BYTE_ORDER_MARK {
        start.clear();
    }
    Ok(io::Cursor::new(start).chain(message))
}

/// Where the bytes of a message end, by its framing.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    /// Before its packets say that it does, or before its armour does.
    Early,
    Exact,
    /// After its packets say that it does.
    Late,
    /// The framing does not tell.
    Unknown,
}

/// Whether the file ends before the message in it does.
pub fn is_truncated(path: &Path) -> bool {
    ending(&[path.to_owned()]) == Ending::Early
}

/// Whether a file that holds a detached signature ends before that does.
pub fn is_truncated_signature(path: &Path) -> bool {
    let signature = text::read_small(path).map(with_plain_armour);
    signature.is_ok_and(|bytes| ending_of(&bytes[..]) == Ending::Early)
}

pub fn is_empty(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.len() == 0)
}

/// Of the message that these files hold, end to end.
pub fn ending(paths: &[PathBuf]) -> Ending {
    ending_of(BufReader::new(Joined::new(paths)))
}

fn ending_of(mut message: impl BufRead) -> Ending {
    let ending = match message.fill_buf().map(unpadded) {
        Ok(start) if ARMOUR_START.starts_with(start) => Ok(Ending::Early),
        Ok(start) if start.starts_with(ARMOUR_START) => walk_armour(message),
        _ => walk(message),
    };
    match ending {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ending::Early,
        ending => ending.unwrap_or(Ending::Unknown),
    }
}

fn is_armoured(start: &[u8]) -> bool {
    unpadded(start).starts_with(ARMOUR_START)
}

fn unpadded(start: &[u8]) -> &[u8] {
    start.strip_prefix(BYTE_ORDER_MARK).unwrap_or(start).trim_ascii_start()
}

fn walk_armour(mut message: impl Read) -> io::Result<Ending> {
    let mut window = Vec::new();
    while message.by_ref().take(READ_AHEAD).read_to_end(&mut window)? > 0 {
        if memchr::memmem::find(&window, ARMOUR_END).is_some() {
            return Ok(Ending::Exact);
        }
        window.drain(..window.len().saturating_sub(ARMOUR_END.len()));
    }
    Ok(Ending::Early)
}

fn tag(header: u8) -> Option<Tag> {
    match header {
        0xc0.. => Some((header & 0x3f).into()),
        0x80.. => Some((header >> 2 & 0x0f).into()),
        _ => None,
    }
}

/// Steps over the outer packets by their lengths (RFC 9580, section 4.2).
fn walk(mut file: impl BufRead) -> io::Result<Ending> {
    // The packet that holds the data, and each signature that was announced before it.
    let mut owed = 1_u64;
    while owed > 0 {
        let header = number(&mut file, 1)? as u8;
        let Some(tag) = tag(header) else { return Ok(Ending::Unknown) };
        let mut more = true;
        while more {
            let length;
            (length, more) = match header {
                0xc0.. => match number(&mut file, 1)? {
                    first @ ..192 => (first, false),
                    first @ ..224 => (((first - 192) << 8) + number(&mut file, 1)? + 192, false),
                    255 => (number(&mut file, 4)?, false),
                    first => (1 << (first & 0x1f), true),
                },
                // An old packet of this kind runs to the end of the file, wherever that is.
                _ if header & 3 == 3 => return Ok(Ending::Unknown),
                _ => (number(&mut file, 1 << (header & 3))?, false),
            };
            if io::copy(&mut file.by_ref().take(length), &mut io::sink())? < length {
                return Ok(Ending::Early);
            }
        }
        match tag {
            Tag::PKESK | Tag::SKESK | Tag::Marker => {}
            Tag::OnePassSig => owed += 1,
            _ => owed -= 1,
        }
    }
    Ok(if file.fill_buf()?.is_empty() { Ending::Exact } else { Ending::Late })
}

fn number(file: &mut impl Read, width: usize) -> io::Result<u64> {
    let mut bytes = [0; 8];
    file.read_exact(&mut bytes[8 - width..])?;
    Ok(u64::from_be_bytes(bytes))
}

/// Files end to end, with one open at a time.
pub struct Joined<'a> {
    paths: std::slice::Iter<'a, PathBuf>,
    file: Option<File>,
}

impl<'a> Joined<'a> {
    pub fn new(paths: &'a [PathBuf]) -> Self {
        Self { paths: paths.iter(), file: None }
    }
}

impl Read for Joined<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(file) = &mut self.file {
                let length = file.read(buffer)?;
                if length > 0 || buffer.is_empty() {
                    return Ok(length);
                }
            }
            let Some(path) = self.paths.next() else { return Ok(0) };
            self.file = Some(File::open(path)?);
        }
    }
}
