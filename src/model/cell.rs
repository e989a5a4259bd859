//! A row as bytes: the form in which rows travel between databases, snapshots and objects.
//!
//! A row is its cells in column order; cells missing at the end are NULL. A cell begins with a
//! LEB128 number: 0 for NULL, 1 before eight little-endian bytes of integer, or 2 plus the length
//! of the text that follows. Snapshots store this form, so it is fixed.

/// One column's value in one row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cell<'a> {
    Null,
    /// A number, a truth value, or a time in microseconds since 1970.
    Integer(i64),
    Text(&'a [u8]),
}

impl<'a> Cell<'a> {
    #[inline(always)]
    pub fn put(self, row: &mut Vec<u8>) {
        match self {
            Cell::Null => row.push(0),
            Cell::Integer(number) => {
                row.push(1);
                row.extend_from_slice(&number.to_le_bytes());
            }
            Cell::Text(text) => {
                put_length(text.len() + 2, row);
                row.extend_from_slice(text);
            }
        }
    }

    /// The bytes of a text, and none for anything else.
    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        match self {
            Cell::Text(text) => text,
            _ => &[],
        }
    }

    /// None unless it is text, and valid UTF-8.
    #[inline]
    pub fn text(self) -> Option<&'a str> {
        match self {
            Cell::Text(text) => std::str::from_utf8(text).ok(),
            _ => None,
        }
    }
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Cell::Text(text.as_bytes())
    }
}

/// The cells of a row that are still to be read.
#[derive(Clone, Copy)]
pub struct Cells<'a>(pub &'a [u8]);

impl<'a> Cells<'a> {
    #[inline(always)]
    pub fn take(&mut self) -> Cell<'a> {
        let cell = match take_length(&mut self.0) {
            None | Some(0) => None,
            Some(1) => self
                .0
                .split_first_chunk()
                .map(|(number, rest)| (Cell::Integer(i64::from_le_bytes(*number)), rest)),
            Some(length) => {
                self.0.split_at_checked(length - 2).map(|(text, rest)| (Cell::Text(text), rest))
            }
        };
        cell.map_or(Cell::Null, |(cell, rest)| {
            self.0 = rest;
            cell
        })
    }

    /// The next cell as text, which is empty for NULL.
    pub fn string(&mut self) -> String {
        String::from_utf8_lossy(self.take().bytes()).into_owned()
    }

    /// The next cell as a number, which is 0 for NULL.
    pub fn integer(&mut self) -> i64 {
        match self.take() {
            Cell::Integer(number) => number,
            _ => 0,
        }
    }
}

/// The first cell of a row, by which rows are sorted and merged.
#[inline]
pub fn key(row: &[u8]) -> &[u8] {
    Cells(row).take().bytes()
}

/// Appends a number in as few bytes as it needs, seven bits to each.
#[inline]
pub fn put_length(mut length: usize, out: &mut Vec<u8>) {
    while length >= 0x80 {
        out.push(length as u8 | 0x80);
        length >>= 7;
    }
    out.push(length as u8);
}

/// Takes what [`put_length`] wrote from the front of `bytes`.
#[inline]
pub fn take_length(bytes: &mut &[u8]) -> Option<usize> {
    let mut length = 0;
    for shift in [0, 7, 14, 21, 28] {
        let byte = *bytes.split_off_first()?;
        length |= usize::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(length);
        }
    }
    None
}
