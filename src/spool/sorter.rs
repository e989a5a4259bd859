//! Sorting more rows than memory holds.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::block::{BlockReader, Codec};
use super::run::{Merge, Prefix, Run, RunWriter};
use crate::model::cell::{Cell, Cells, key, put_length, take_length};
use crate::model::{Rows, limits};

/// The most that a batch should hold.
pub const BATCH_BYTES: usize = 24 << 20;
/// What is kept of a value: more than the limit, so that a writer still leaves it out and says so.
const KEPT_BYTES: usize = limits::VALUE_BYTES + 2;

/// The rows of one run, while they are still in memory.
#[derive(Default)]
pub struct Batch {
    bytes: Vec<u8>,
    entries: Vec<Entry>,
}

/// Rows of one key that arrived together, as an object's mostly do. Each follows its length.
struct Entry {
    prefix: Prefix,
    start: u32,
    end: u32,
}

impl Batch {
    /// For one that is likely to be filled, which is then not copied as it grows.
    pub fn with_room(bytes: usize) -> Self {
        Self { bytes: Vec::with_capacity(bytes), entries: Vec::new() }
    }

    /// Adds a row, and gives the memory that the batch now uses. A value that no document can carry
    /// is shortened, so that its row fits a block and troubles only the feeds that need it.
    #[inline]
    pub fn push(&mut self, row: &[u8]) -> usize {
        if row.len() > KEPT_BYTES { self.add(&shortened(row)) } else { self.add(row) }
    }

    #[inline]
    fn add(&mut self, row: &[u8]) -> usize {
        let prefix = Prefix::of(key(row));
        let start = self.bytes.len() as u32;
        put_length(row.len(), &mut self.bytes);
        self.bytes.extend_from_slice(row);
        let end = self.bytes.len() as u32;
        match self.entries.last_mut() {
            Some(last) if last.prefix == prefix && last.key(&self.bytes) == key(row) => {
                last.end = end;
            }
            _ => self.entries.push(Entry { prefix, start, end }),
        }
        self.bytes.len() + self.entries.len() * size_of::<Entry>()
    }

    /// Hands over the rows by key, those of one key as they came, and empties the batch.
    pub fn drain(&mut self, mut each: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let bytes = &self.bytes;
        self.entries.sort_unstable_by(|a, b| {
            let by_key = a.prefix.cmp(&b.prefix).then_with(|| a.key(bytes).cmp(b.key(bytes)));
            by_key.then(a.start.cmp(&b.start))
        });
        for entry in self.entries.drain(..) {
            entry.rows(bytes).try_for_each(&mut each)?;
        }
        self.bytes.clear();
        Ok(())
    }
}

/// A value keeps its start and its end, by which a name finds its TLD.
#[cold]
fn shortened(row: &[u8]) -> Vec<u8> {
    let mut cells = Cells(row);
    let mut shorter = Vec::new();
    while !cells.0.is_empty() {
        match cells.take() {
            Cell::Text(text) if text.len() > KEPT_BYTES => {
                let ends = [&text[..KEPT_BYTES / 2], &text[text.len() - KEPT_BYTES / 2..]];
                Cell::Text(&ends.concat()).put(&mut shorter);
            }
            cell => cell.put(&mut shorter),
        }
    }
    shorter
}

impl Entry {
    #[inline]
    fn rows<'a>(&self, bytes: &'a [u8]) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let mut rest = &bytes[self.start as usize..self.end as usize];
        std::iter::from_fn(move || {
            take_length(&mut rest).and_then(|length| rest.split_off(..length))
        })
    }

    #[inline]
    fn key<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        self.rows(bytes).next().map_or(&[], key)
    }
}

/// Groups rows by key. What outgrows memory goes to a file with no name in `folder`.
pub struct Sorter {
    folder: PathBuf,
    batch: Batch,
    spilled: Option<RunWriter<File>>,
    runs: Vec<Run>,
}

impl Sorter {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), batch: Batch::default(), spilled: None, runs: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, row: &[u8]) -> Result<()> {
        if self.batch.add(row) >= BATCH_BYTES { self.spill() } else { Ok(()) }
    }

    fn spill(&mut self) -> Result<()> {
        let mut spill = || {
            let writer = match &mut self.spilled {
                Some(writer) => writer,
                none => none.insert(RunWriter::new(tempfile::tempfile_in(&self.folder)?, 0)),
            };
            self.batch.drain(|row| writer.push(row))?;
            self.runs.push(writer.end_run()?);
            anyhow::Ok(())
        };
        spill()
            .with_context(|| format!("cannot write a temporary file in {}", self.folder.display()))
    }

    /// Hands over every row, in the order of the keys.
    pub fn each(mut self, mut each: impl FnMut(Cells) -> Result<()>) -> Result<()> {
        if self.spilled.is_some() {
            self.spill()?;
            self.batch = Batch::default();
        }
        self.batch.drain(|row| each(Cells(row)))?;
        if let Some(writer) = &self.spilled {
            let mut rows = Merge::new(
                BlockReader::new(&writer.out, "a temporary file", Codec::Lz4),
                &self.runs,
            )?;
            while let Some(row) = rows.row() {
                each(Cells(row))?;
                rows.advance()?;
            }
        }
        Ok(())
    }

    /// Folds the rows of each key into a `T`, and hands that to `each`, in the order of the keys.
    pub fn groups<T: Default>(
        self,
        mut fold: impl FnMut(&mut T, Cells),
        mut each: impl FnMut(&[u8], T) -> Result<()>,
    ) -> Result<()> {
        let mut current = Vec::new();
        let mut group = None;
        self.each(|mut cells| {
            let key = cells.take().bytes();
            if key != current {
                if let Some(group) = group.take() {
                    each(&current, group)?;
                }
                key.clone_into(&mut current);
            }
            fold(group.get_or_insert_default(), cells);
            Ok(())
        })?;
        if let Some(group) = group {
            each(&current, group)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn rows_beyond_one_batch_come_back_grouped_and_in_order() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut sorter = Sorter::new(&std::env::temp_dir());
        let mut expected = BTreeMap::<Vec<u8>, i64>::new();
        for number in 0..15_000 {
            let key = format!("a-long-common-prefix-{}", random.u32(..4000));
            let mut row = Vec::new();
            Cell::from(key.as_str()).put(&mut row);
            Cell::Integer(number).put(&mut row);
            Cell::Text(&[b'x'; 4000]).put(&mut row);
            sorter.push(&row).unwrap();
            *expected.entry(key.into()).or_default() += number;
        }
        assert_eq!(sorter.runs.len(), 2);
        let mut sums = Vec::new();
        let keep = |key: &[u8], sum| {
            sums.push((key.to_vec(), sum));
            Ok(())
        };
        sorter.groups(|sum: &mut i64, mut row| *sum += row.integer(), keep).unwrap();
        assert_eq!(sums, expected.into_iter().collect::<Vec<_>>());
    }
}
