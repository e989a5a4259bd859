//! The bytes of a document as UTF-8, with the line and column reached.

use std::fmt;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use anyhow::{Result, anyhow};
use encoding_rs::{Encoding, UTF_8};
use quick_xml::encoding::DecodingReader;

use crate::model::limits::OBJECT_BYTES;
use crate::support::text::marked_encoding;

const BUFFER_BYTES: usize = 256 << 10;

/// Counted from 0, and shown from 1.
#[derive(Clone, Copy, Default)]
pub struct Position {
    line: usize,
    column: usize,
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}", self.line + 1, self.column + 1)
    }
}

/// A document's text, decoded from its own encoding. It fails on an object that is too large.
pub struct DecodedInput<'a> {
    input: Box<dyn Read + Send + 'a>,
    buffer: Vec<u8>,
    consumed: usize,
    /// How much of the buffer `position` has counted.
    counted: usize,
    position: Position,
    since_mark: usize,
}

impl<'a> DecodedInput<'a> {
    pub fn new(mut input: Box<dyn Read + Send + 'a>) -> Result<Self> {
        let mut start = Vec::new();
        input.by_ref().take(1024).read_to_end(&mut start)?;
        let (encoding, mark) = match marked_encoding(&start) {
            Some(marked) => marked,
            None => (declared_encoding(&start)?, 0),
        };
        start.drain(..mark);
        let mut input: Box<dyn Read + Send + 'a> = Box::new(Cursor::new(start).chain(input));
        if encoding != UTF_8 {
            let mut decoder = DecodingReader::new(BufReader::new(input));
            decoder.set_encoding(encoding);
            input = Box::new(decoder);
        }
        Ok(Self {
            input,
            buffer: Vec::new(),
            consumed: 0,
            counted: 0,
            position: Position::default(),
            since_mark: 0,
        })
    }

    /// A new object begins here.
    pub fn mark(&mut self) {
        self.since_mark = 0;
    }

    pub fn position(&mut self) -> Position {
        let mut read = &self.buffer[self.counted..self.consumed];
        self.counted = self.consumed;
        if let Some(last) = memchr::memrchr(b'\n', read) {
            let line = self.position.line + memchr::memchr_iter(b'\n', read).count();
            self.position = Position { line, column: 0 };
            read = &read[last + 1..];
        }
        self.position.column += read.iter().filter(|byte| **byte & 0xc0 != 0x80).count();
        self.position
    }

    #[cold]
    fn refill(&mut self) -> io::Result<()> {
        if self.since_mark > OBJECT_BYTES {
            return Err(io::Error::other("one object or value is larger than the limit of 8 MiB"));
        }
        self.position();
        self.counted = 0;
        self.consumed = 0;
        self.buffer.resize(BUFFER_BYTES, 0);
        let read = self.input.read(&mut self.buffer);
        self.buffer.truncate(*read.as_ref().unwrap_or(&0));
        read?;
        Ok(())
    }
}

fn declared_encoding(start: &[u8]) -> Result<&'static Encoding> {
    let start = String::from_utf8_lossy(start);
    let declaration = start.trim_start().strip_prefix("<?xml").and_then(|d| d.split("?>").next());
    let label = declaration.and_then(|d| d.split("encoding").nth(1)?.split(['"', '\'']).nth(1));
    let Some(label) = label else { return Ok(UTF_8) };
    // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
    Encoding::for_label_no_replacement(label.as_bytes())
        .map(Encoding::output_encoding)
        .ok_or_else(|| anyhow!("it declares the encoding {label:?}, which noonday does not know"))
}

impl BufRead for DecodedInput<'_> {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.consumed == self.buffer.len() {
            self.refill()?;
        }
        Ok(&self.buffer[self.consumed..])
    }

    #[inline]
    fn consume(&mut self, amount: usize) {
        self.consumed += amount;
        self.since_mark += amount;
    }
}

impl Read for DecodedInput<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(out)?;
        self.consume(length);
        Ok(length)
    }
}
