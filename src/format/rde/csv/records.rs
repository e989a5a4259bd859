//! The records of RFC 4180, with any one character as the separator, and any line ends.
//!
//! A quote that is never closed spoils its own line only: reading goes on with the next.

use std::collections::VecDeque;
use std::io::{self, BufRead};

use crate::format::xml::is_forbidden;
use crate::model::limits::CSV_ROW_BYTES;

/// One row of a file.
#[derive(Default)]
pub struct Record {
    /// That of its first line, from 1.
    pub line: u64,
    /// As the file has it, but that its lines end with LF.
    pub text: String,
    /// Why it cannot be read. Its values are then only a guess.
    pub fault: Option<String>,
    /// Whether it has a quote where RFC 4180 allows none, though its meaning is plain.
    pub has_stray_quote: bool,
    values: String,
    ends: Vec<usize>,
}

impl Record {
    /// Without the white space that pads them.
    pub fn values(&self) -> impl Iterator<Item = &str> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(start, end)| self.values[*start..*end].trim_ascii())
    }

    fn is_value_blank(&self) -> bool {
        self.values[self.ends.last().copied().unwrap_or(0)..].trim_ascii_end().is_empty()
    }
}

/// Where in a value the parser is.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Unquoted,
    Quoted,
    /// After a quote that either ends the value or is the first of two.
    AfterQuote,
    /// In white space after a quoted value.
    Padding,
}

/// Reads the records of one file, each of which must have `width` values.
pub struct Records<R> {
    input: R,
    separator: char,
    width: usize,
    lines_read: u64,
    is_after_carriage_return: bool,
    /// Lines that were taken for the rest of a record that then failed.
    again: VecDeque<(u64, Vec<u8>)>,
}

impl<R: BufRead> Records<R> {
    pub fn new(input: R, separator: char, width: usize) -> Self {
        let again = VecDeque::new();
        Self { input, separator, width, lines_read: 0, is_after_carriage_return: false, again }
    }

    /// Reads the next record into `record`, and says whether there was one. Blank lines are none.
    pub fn read(&mut self, record: &mut Record) -> io::Result<bool> {
        let (number, first) = loop {
            match self.line()? {
                Some((_, line)) if line.trim_ascii().is_empty() => {}
                Some(line) => break line,
                None => return Ok(false),
            }
        };
        record.line = number;
        record.has_stray_quote = false;
        record.text.clear();
        record.values.clear();
        record.ends.clear();
        let mut further = Vec::new();
        let mut outcome = self.parse(&first, Place::Unquoted, record);
        while outcome == Ok(Place::Quoted) {
            let Some((number, line)) = self.line()? else { break };
            record.text.push('\n');
            record.values.push('\n');
            outcome = self.parse(&line, Place::Quoted, record);
            further.push((number, line));
        }
        record.ends.push(record.values.len());
        let count = record.ends.len();
        let is_open = outcome == Ok(Place::Quoted);
        let fault = match outcome {
            Ok(Place::Quoted) => "a quote in it is not closed".to_owned(),
            Ok(_) if count == self.width => {
                let forbidden = record.values.chars().find(|c| is_forbidden(*c)).map(u32::from);
                record.fault = forbidden.map(|code| format!("it has the character U+{code:04X}"));
                return Ok(true);
            }
            Ok(_) => format!(
                "it has {count} of the {} values that are declared, with {:?} between them",
                self.width, self.separator
            ),
            Err(fault) => fault,
        };
        // Where a quoted value has run on into further lines, either may be the cause.
        let is_doubtful = !further.is_empty() && !is_open;
        record.fault = Some(if is_doubtful {
            format!("a quote in it is not closed, or {fault}")
        } else {
            fault
        });
        record.text = String::from_utf8_lossy(&first).into_owned();
        for line in further.into_iter().rev() {
            self.again.push_front(line);
        }
        Ok(true)
    }

    /// Adds a line to a record, and gives the place at its end.
    fn parse(&self, line: &[u8], mut place: Place, record: &mut Record) -> Result<Place, String> {
        if record.text.len() + line.len() > CSV_ROW_BYTES {
            return Err("it is larger than the limit of 1 MiB".to_owned());
        }
        let text = String::from_utf8_lossy(line);
        record.text.push_str(&text);
        for c in text.chars() {
            place = match (place, c) {
                (Place::Quoted, '"') => Place::AfterQuote,
                (Place::Quoted, _) | (Place::AfterQuote, '"') => {
                    record.values.push(c);
                    Place::Quoted
                }
                _ if c == self.separator => {
                    if record.ends.len() + 1 == self.width {
                        let width = self.width;
                        return Err(format!(
                            "it has more values than the {width} that are declared"
                        ));
                    }
                    record.ends.push(record.values.len());
                    Place::Unquoted
                }
                (Place::Unquoted, '"') if record.is_value_blank() => {
                    record.has_stray_quote |=
                        record.values.len() > *record.ends.last().unwrap_or(&0);
                    Place::Quoted
                }
                (Place::Unquoted, _) => {
                    record.has_stray_quote |= c == '"';
                    record.values.push(c);
                    Place::Unquoted
                }
                (Place::AfterQuote | Place::Padding, ' ' | '\t') => {
                    record.has_stray_quote = true;
                    Place::Padding
                }
                (Place::AfterQuote | Place::Padding, _) => {
                    return Err("a quoted value in it goes on after its closing quote".to_owned());
                }
            };
        }
        if str::from_utf8(line).is_err() {
            return Err("it is not in the encoding that is declared for its file".to_owned());
        }
        Ok(place)
    }

    /// The next line with its number, and without its end. Of one that is too long, the start.
    fn line(&mut self) -> io::Result<Option<(u64, Vec<u8>)>> {
        if let Some(line) = self.again.pop_front() {
            return Ok(Some(line));
        }
        let mut line = Vec::new();
        loop {
            let bytes = self.input.fill_buf()?;
            if bytes.is_empty() && line.is_empty() {
                return Ok(None);
            }
            if std::mem::take(&mut self.is_after_carriage_return) && bytes.starts_with(b"\n") {
                self.input.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', bytes);
            let length = end.unwrap_or(bytes.len());
            line.extend_from_slice(&bytes[..length.min(CSV_ROW_BYTES + 1 - line.len())]);
            self.is_after_carriage_return = end.is_some_and(|end| bytes[end] == b'\r');
            let is_whole = end.is_some() || bytes.is_empty();
            self.input.consume(length + usize::from(end.is_some()));
            if is_whole {
                self.lines_read += 1;
                return Ok(Some((self.lines_read, line)));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::BufReader;

    use super::*;

    /// Each record of three values as its line and those values, or a `!` where it fails.
    fn read(text: &str, separator: char) -> Vec<String> {
        // So small a buffer splits line ends and characters.
        let mut records = Records::new(BufReader::with_capacity(2, text.as_bytes()), separator, 3);
        let mut record = Record::default();
        let mut all = Vec::new();
        while records.read(&mut record).unwrap() {
            let values = record.values().collect::<Vec<_>>().join("|");
            all.push(format!(
                "{} {}",
                record.line,
                if record.fault.is_some() { "!" } else { &values }
            ));
        }
        all
    }

    #[test]
    fn the_examples_of_rfc_4180_are_read_with_each_line_end() {
        let text = "aaa,bbb,ccc\n\"aaa\",\"b\nbb\",\"ccc\"\n\n\"aaa\",\"b\"\"bb\",\"c,c\"\nzzz,,";
        for end in ["\r\n", "\n", "\r"] {
            let expected = ["1 aaa|bbb|ccc", "2 aaa|b\nbb|ccc", "5 aaa|b\"bb|c,c", "6 zzz||"];
            assert_eq!(read(&text.replace('\n', end), ','), expected);
        }
        assert_eq!(read("a,a¦\"¦\"¦é\n", '¦'), ["1 a,a|¦|é"]);
    }

    #[test]
    fn a_bad_line_costs_no_other() {
        let long = "x".repeat(CSV_ROW_BYTES) + ",b,c";
        for bad in ["a,\"b,c", "a,b", "a,b,c,d", "a,\"b\"b,c", "a,b,\"c", "a,\0,c", &long] {
            let text = format!("1,2,3\n{bad}\n4,5,6\n7,\"8\",9\n");
            assert_eq!(read(&text, ','), ["1 1|2|3", "2 !", "3 4|5|6", "4 7|8|9"], "{bad:.20}");
        }
    }
}
