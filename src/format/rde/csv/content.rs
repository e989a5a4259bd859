//! The bytes of a CSV file as UTF-8, with their checksum.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};
use sha2::{Digest, Sha256};

use crate::support::text::marked_encoding;

const BUFFER_BYTES: usize = 64 << 10;
/// Stands for bytes that are not of the file's encoding. No UTF-8 has it, so it spoils just one row.
const INVALID: u8 = 0xff;

/// A checksum that is being taken.
#[derive(Clone)]
pub enum Checksum {
    Crc32(crc32fast::Hasher),
    Sha256(Sha256),
}

impl Checksum {
    pub fn named(algorithm: &str) -> Option<Self> {
        match algorithm.to_ascii_uppercase().as_str() {
            "CRC32" | "CRC-32" => Some(Self::Crc32(crc32fast::Hasher::new())),
            "SHA256" | "SHA-256" => Some(Self::Sha256(Sha256::new())),
            _ => None,
        }
    }

    /// In upper-case hexadecimal.
    pub fn finish(self) -> String {
        match self {
            Self::Crc32(hash) => format!("{:08X}", hash.finalize()),
            Self::Sha256(hash) => hex::encode_upper(hash.finalize()),
        }
    }
}

/// Counts and sums what is read through it.
pub struct Summed<R> {
    input: R,
    pub checksum: Option<Checksum>,
    pub bytes: u64,
    /// The error of `input`, which the layers above would blur with their own.
    pub failure: Option<io::Error>,
}

impl<R: Read> Summed<R> {
    pub fn new(input: R, checksum: Option<Checksum>) -> Self {
        Self { input, checksum, bytes: 0, failure: None }
    }
}

impl<R: Read> Read for Summed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(buffer).map_err(|error| {
            let copy = io::Error::other(error.to_string());
            self.failure.get_or_insert(error);
            copy
        })?;
        self.bytes += length as u64;
        match &mut self.checksum {
            Some(Checksum::Crc32(hash)) => hash.update(&buffer[..length]),
            Some(Checksum::Sha256(hash)) => hash.update(&buffer[..length]),
            None => {}
        }
        Ok(length)
    }
}

/// The first bytes of an input, and the whole input.
pub fn peek<R: Read>(mut input: R) -> io::Result<(Vec<u8>, impl Read + use<R>)> {
    let mut start = Vec::new();
    input.by_ref().take(4).read_to_end(&mut start)?;
    Ok((start.clone(), Cursor::new(start).chain(input)))
}

/// The text in UTF-8. A byte-order mark counts for more than the encoding that was declared.
pub fn decoded<'a>(
    input: impl Read + 'a,
    declared: &'static Encoding,
) -> io::Result<Box<dyn BufRead + 'a>> {
    let (start, mut input) = peek(input)?;
    let (encoding, mark) = marked_encoding(&start).unwrap_or((declared, 0));
    io::copy(&mut input.by_ref().take(mark as u64), &mut io::sink())?;
    let input = BufReader::with_capacity(BUFFER_BYTES, input);
    if encoding == UTF_8 {
        return Ok(Box::new(input));
    }
    let decoder = Some(encoding.new_decoder_without_bom_handling());
    Ok(Box::new(BufReader::with_capacity(BUFFER_BYTES, Decoding { input, decoder })))
}

/// It is read only through a buffer, so there is always room for a few characters.
struct Decoding<R> {
    input: R,
    /// None after the end.
    decoder: Option<Decoder>,
}

impl<R: BufRead> Read for Decoding<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let room = out.len().saturating_sub(1);
        while let Some(decoder) = &mut self.decoder {
            let bytes = self.input.fill_buf()?;
            let is_last = bytes.is_empty();
            let (result, read, mut written) =
                decoder.decode_to_utf8_without_replacement(bytes, &mut out[..room], is_last);
            self.input.consume(read);
            match result {
                DecoderResult::Malformed(..) => {
                    out[written] = INVALID;
                    written += 1;
                }
                DecoderResult::InputEmpty if is_last => self.decoder = None,
                DecoderResult::InputEmpty | DecoderResult::OutputFull => {}
            }
            if written > 0 {
                return Ok(written);
            }
        }
        Ok(0)
    }
}
