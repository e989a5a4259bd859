//! How a struct is declared as rows of relations.

use std::borrow::Cow;

use super::Text;
use super::cell::{Cell, Cells};
use super::marks::{ColumnMark, RelationMark};

/// The kind of value in a column, whatever a database calls its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// A domain or host name, which is compared in its normal form.
    Name,
    Text,
    Integer,
    Boolean,
    Time,
}

/// A column of the schema contract. A view may leave out one that is not required.
#[derive(Clone, Debug)]
pub struct Column {
    pub name: &'static str,
    pub kind: Type,
    pub required: bool,
    marks: Vec<ColumnMark>,
}

impl Column {
    pub fn required(name: &'static str, kind: Type) -> Self {
        Self { name, kind, required: true, marks: Vec::new() }
    }

    fn optional(name: &'static str, kind: Type) -> Self {
        Self { name, kind, required: false, marks: Vec::new() }
    }

    pub fn is(&self, mark: ColumnMark) -> bool {
        self.marks.contains(&mark)
    }
}

/// Gives `mark` to those of a field's `columns` that are `named`, or to all if none is.
pub fn mark_columns(columns: &mut [Column], mark: ColumnMark, named: &[&str]) {
    for name in named {
        assert!(columns.iter().any(|column| column.name == *name), "there is no column {name}");
    }
    for column in columns {
        if named.is_empty() || named.contains(&column.name) {
            column.marks.push(mark);
        }
    }
}

/// Where the rows of a relation come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// An escrow deposit carries them.
    Deposit,
    /// No deposit does, so loading one leaves them alone.
    Operator,
}

/// A table or view. Its first column is the key of the object that a row belongs to.
#[derive(Debug)]
pub struct Relation {
    pub name: &'static str,
    pub columns: Vec<Column>,
    pub origin: Origin,
    pub mark: Option<RelationMark>,
}

impl Relation {
    pub fn is(&self, mark: RelationMark) -> bool {
        self.mark == Some(mark)
    }

    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    pub fn key(&self) -> &Column {
        &self.columns[0]
    }

    /// Whether its rows are the EPP statuses of an object.
    pub fn holds_statuses(&self) -> bool {
        self.name.ends_with("_status")
    }

    /// Whether its rows say which TLDs an object belongs to.
    pub fn holds_zones(&self) -> bool {
        self.name.ends_with("_zone")
    }

    /// The names of its columns, as SQL lists them.
    pub fn column_list(&self) -> String {
        self.columns.iter().map(|column| column.name).collect::<Vec<_>>().join(", ")
    }
}

/// A thing with a key: one row of its own relation, and any number in each of the others.
pub trait Object: Sized + Send {
    fn relations() -> &'static [Relation];
    fn own() -> &'static Relation {
        &Self::relations()[0]
    }
    /// Reads the object's own row.
    fn read(row: &mut RowReader) -> Result<Self, String>;
    /// Becomes the object of that row, and keeps the memory of its lists.
    fn reread(&mut self, row: &mut RowReader) -> Result<(), String>;
    fn attach(&mut self, relation: usize, row: &mut RowReader) -> Result<(), String>;
    /// Remembers a status that could not be read, so that nobody takes the object for active.
    fn add_unknown_status(&mut self, word: Text);
    /// Tells which columns each row fills, with the index of its relation.
    fn describe(&self, each: impl FnMut(usize, Presence));
    /// Sorts each list, so that the order of rows never shows, and names those that had doubles.
    fn normalize(&mut self, doubled: &mut dyn FnMut(&str));
    /// Hands over each row with the index of its relation.
    fn write(&self, row: &mut Vec<u8>, each: &mut dyn FnMut(usize, &[u8]));
}

/// A row being read, and the repairs that it has needed.
pub struct RowReader<'a> {
    pub cells: Cells<'a>,
    pub repairs: &'a mut Vec<String>,
}

/// Which columns of a row have a value. Each column is a bit, from the lowest.
#[derive(Clone, Copy, Default)]
pub struct Presence {
    pub filled: u32,
    /// The columns whose value is the truth value true.
    pub truths: u32,
    /// The last of its values that is a word of an enum.
    pub word: Option<&'static str>,
    columns: u32,
}

impl Presence {
    #[inline]
    fn push(&mut self, value: Option<&impl Value>) {
        if let Some(value) = value {
            self.filled |= 1 << self.columns;
            self.truths |= u32::from(value.is_true()) << self.columns;
            self.word = value.as_word().or(self.word);
        }
        self.columns += 1;
    }
}

/// Whether `text` is `word` but for letter case, spaces, hyphens and underscores.
pub fn is_spelling_of(word: &str, text: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = u8> {
        let kept = text.trim_ascii().bytes().filter(|byte| !b" -_".contains(byte));
        kept.map(|byte| byte.to_ascii_lowercase())
    }
    letters(word).eq(letters(text))
}

/// What one column holds.
pub trait Value: Sized {
    const TYPE: Type;
    /// What a valid value is, to end the sentence "… is not".
    const EXPECTED: &'static str;
    fn from_text(text: &str) -> Option<Self>;
    /// As `from_text`, for a database, which no specification tells how to spell.
    #[inline]
    fn from_column(text: &str) -> Option<Self> {
        Self::from_text(text)
    }
    fn from_integer(number: i64) -> Option<Self> {
        Self::from_text(itoa::Buffer::new().format(number))
    }
    fn is_true(&self) -> bool {
        false
    }
    fn as_word(&self) -> Option<&'static str> {
        None
    }
    fn put(&self, row: &mut Vec<u8>);
}

impl Cells<'_> {
    /// The next cell as a value of the model, if it is one.
    pub fn value<V: Value>(&mut self) -> Option<V> {
        match self.take() {
            Cell::Integer(number) => V::from_integer(number),
            Cell::Text(bytes) => V::from_column(&String::from_utf8_lossy(bytes)),
            Cell::Null => None,
        }
    }
}

/// What one or more columns hold.
pub trait Fields: Sized {
    fn columns(name: &'static str, out: &mut Vec<Column>);
    fn read(name: &'static str, row: &mut RowReader) -> Result<Self, String>;
    fn write(&self, row: &mut Vec<u8>);
    fn describe(&self, row: &mut Presence);
}

#[inline]
fn read_value<V: Value>(name: &str, row: &mut RowReader) -> Result<Option<V>, String> {
    let cell = row.cells.take();
    let value = match cell {
        Cell::Null | Cell::Text([]) => return Ok(None),
        Cell::Integer(number) => V::from_integer(number),
        Cell::Text(bytes) => match std::str::from_utf8(bytes) {
            Ok(text) => V::from_column(text),
            Err(_) => {
                row.repairs.push(format!("bytes of {name} that are not UTF-8 became U+FFFD"));
                V::from_text(&String::from_utf8_lossy(bytes))
            }
        },
    };
    value.map(Some).ok_or_else(|| {
        let shown = match cell {
            Cell::Integer(number) => Cow::Owned(number.to_string()),
            _ => String::from_utf8_lossy(cell.bytes()),
        };
        format!("{name} {shown:?} is not {}", V::EXPECTED)
    })
}

impl<V: Value> Fields for V {
    fn columns(name: &'static str, out: &mut Vec<Column>) {
        out.push(Column::required(name, V::TYPE));
    }

    #[inline]
    fn read(name: &'static str, row: &mut RowReader) -> Result<Self, String> {
        read_value(name, row)?.ok_or_else(|| format!("{name} is empty"))
    }

    fn write(&self, row: &mut Vec<u8>) {
        self.put(row);
    }

    #[inline]
    fn describe(&self, row: &mut Presence) {
        row.push(Some(self));
    }
}

impl<V: Value> Fields for Option<V> {
    fn columns(name: &'static str, out: &mut Vec<Column>) {
        out.push(Column::optional(name, V::TYPE));
    }

    #[inline]
    fn read(name: &'static str, row: &mut RowReader) -> Result<Self, String> {
        Ok(read_value(name, row).unwrap_or_else(|fault| {
            row.repairs.push(format!("{fault}, and was left out"));
            None
        }))
    }

    fn write(&self, row: &mut Vec<u8>) {
        match self {
            Some(value) => value.put(row),
            None => Cell::Null.put(row),
        }
    }

    #[inline]
    fn describe(&self, row: &mut Presence) {
        row.push(self.as_ref());
    }
}

impl Value for Text {
    const TYPE: Type = Type::Text;
    const EXPECTED: &str = "text";

    #[inline]
    fn from_text(text: &str) -> Option<Self> {
        Some(text.into())
    }

    fn put(&self, row: &mut Vec<u8>) {
        Cell::Text(self.as_bytes()).put(row);
    }
}

impl Value for u32 {
    const TYPE: Type = Type::Integer;
    const EXPECTED: &str = "a whole number from 0 to 2147483647";

    fn from_text(text: &str) -> Option<Self> {
        Self::from_integer(text.trim().parse().ok()?)
    }

    fn from_integer(number: i64) -> Option<Self> {
        i32::try_from(number).ok()?.try_into().ok()
    }

    fn put(&self, row: &mut Vec<u8>) {
        Cell::Integer(i64::from(*self)).put(row);
    }
}

impl Value for bool {
    const TYPE: Type = Type::Boolean;
    const EXPECTED: &str = "true or false";

    fn from_text(text: &str) -> Option<Self> {
        match text.trim().to_ascii_lowercase().as_str() {
            "1" | "true" | "t" => Some(true),
            "0" | "false" | "f" => Some(false),
            _ => None,
        }
    }

    fn is_true(&self) -> bool {
        *self
    }

    fn put(&self, row: &mut Vec<u8>) {
        Cell::Integer(i64::from(*self)).put(row);
    }
}
