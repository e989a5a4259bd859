//! What the outside of a file tells, without any key: is it OpenPGP, encrypted, cut short?

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::{Context, Result};
use sequoia_openpgp::packet::Tag;
use sequoia_openpgp::parse::{PacketParser, PacketParserResult, Parse};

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
    let mut next = PacketParser::from_reader(message).ok();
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

/// Whether the file ends before its packets say that it does, or before its armour does.
pub fn is_truncated(path: &Path) -> bool {
    let lacks_end = || {
        let mut file = BufReader::new(File::open(path)?);
        if !is_armoured(io::BufRead::fill_buf(&mut file)?) {
            return Ok(ends_early(file));
        }
        let size = file.get_ref().metadata()?.len();
        let mut end = Vec::new();
        file.seek(SeekFrom::Start(size.saturating_sub(256)))?;
        file.read_to_end(&mut end)?;
        io::Result::Ok(memchr::memmem::find(&end, b"-----END PGP ").is_none())
    };
    lacks_end().unwrap_or(false)
}

/// Whether a binary message ends before its packets say that it does.
pub fn ends_early(message: impl Read) -> bool {
    walk(BufReader::new(message)).is_err_and(|error| error.kind() == io::ErrorKind::UnexpectedEof)
}

fn is_armoured(start: &[u8]) -> bool {
    let start = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start);
    start.trim_ascii_start().starts_with(b"-----BEGIN PGP ")
}

fn tag(header: u8) -> Option<Tag> {
    match header {
        0xc0.. => Some((header & 0x3f).into()),
        0x80.. => Some((header >> 2 & 0x0f).into()),
        _ => None,
    }
}

/// Steps over the outer packets by their lengths (RFC 9580, section 4.2).
fn walk(mut file: impl Read) -> io::Result<()> {
    loop {
        let header = number(&mut file, 1)? as u8;
        let Some(tag) = tag(header) else { return Ok(()) };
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
                _ if header & 3 == 3 => return Ok(()),
                _ => (number(&mut file, 1 << (header & 3))?, false),
            };
            if io::copy(&mut file.by_ref().take(length), &mut io::sink())? < length {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        // Only these come before the packet that holds the data.
        if !matches!(tag, Tag::PKESK | Tag::SKESK | Tag::Marker | Tag::OnePassSig) {
            return Ok(());
        }
    }
}

fn number(file: &mut impl Read, width: usize) -> io::Result<u64> {
    let mut bytes = [0; 8];
    file.read_exact(&mut bytes[8 - width..])?;
    Ok(u64::from_be_bytes(bytes))
}
