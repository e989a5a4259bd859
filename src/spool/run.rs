//! Writing a run, and reading several as one.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::io::Write;
use std::ops::Range;

use anyhow::{Context, Result, ensure};

use super::block::{self, BLOCK_LIMIT, BlockReader};
use crate::model::Rows;
use crate::model::cell::{key, put_length, take_length};

/// Small, because a merge holds one block of every run.
pub(super) const BLOCK_BYTES: usize = 64 << 10;
/// More than the widest row has, with each of its values as long as a batch keeps it.
const ROW_LIMIT: usize = BLOCK_LIMIT / 4 * 3;

/// Where a run lies in its file.
pub type Run = Range<u64>;

/// The start of a key, which settles most comparisons without a look at the row.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Prefix(u64, u64);

impl Prefix {
    #[inline]
    pub fn of(key: &[u8]) -> Self {
        let bytes = key.first_chunk().copied().unwrap_or_else(|| {
            let mut padded = [0; 16];
            padded[..key.len()].copy_from_slice(key);
            padded
        });
        let number = u128::from_be_bytes(bytes);
        Self((number >> 64) as u64, number as u64)
    }
}

/// Writes sorted rows as compressed blocks.
pub struct RunWriter<W> {
    pub out: W,
    block: Vec<u8>,
    frame: Vec<u8>,
    run: Run,
}

impl<W: Write> RunWriter<W> {
    /// `out` already holds `offset` bytes.
    pub fn new(out: W, offset: u64) -> Self {
        Self { out, block: Vec::new(), frame: Vec::new(), run: offset..offset }
    }

    #[inline]
    pub fn push(&mut self, row: &[u8]) -> Result<()> {
        ensure!(
            row.len() <= ROW_LIMIT,
            "a row of {} is larger than the limit of 24 MiB",
            String::from_utf8_lossy(key(row)).chars().take(255).collect::<String>()
        );
        put_length(row.len(), &mut self.block);
        self.block.extend_from_slice(row);
        if self.block.len() >= BLOCK_BYTES { self.write_block() } else { Ok(()) }
    }

    /// Writes out what is waiting, and gives the place of all rows since the last run.
    pub fn end_run(&mut self) -> Result<Run> {
        if !self.block.is_empty() {
            self.write_block()?;
        }
        let next = self.run.end..self.run.end;
        Ok(std::mem::replace(&mut self.run, next))
    }

    /// Writes rows that already lie end to end, each after its length, as a run. Empties `rows`.
    pub(super) fn write_run(&mut self, rows: &mut Vec<u8>) -> Result<Run> {
        std::mem::swap(&mut self.block, rows);
        let run = self.end_run();
        std::mem::swap(&mut self.block, rows);
        run
    }

    /// Adds blocks that another writer has made.
    pub(super) fn copy_blocks(&mut self, blocks: &[u8]) -> Result<()> {
        self.run.end += blocks.len() as u64;
        Ok(self.out.write_all(blocks)?)
    }

    fn write_block(&mut self) -> Result<()> {
        let block = block::encode(&self.block, &mut self.frame)?;
        self.out.write_all(block)?;
        self.run.end += block.len() as u64;
        self.block.clear();
        Ok(())
    }
}

/// Reads several runs as one, in the order of their keys.
pub struct Merge<'a> {
    blocks: BlockReader<'a>,
    cursors: BinaryHeap<Cursor>,
}

struct Cursor {
    unread: Run,
    /// The further pieces of its run, last first.
    later: Vec<Run>,
    block: Vec<u8>,
    row: Range<usize>,
    prefix: Prefix,
    /// Its place among the runs, by which the rows of one key keep their order from day to day.
    place: usize,
}

impl<'a> Merge<'a> {
    pub fn new(blocks: BlockReader<'a>, runs: &[Run]) -> Result<Self> {
        Self::of_pieces(blocks, runs.iter().map(std::slice::from_ref))
    }

    /// For runs that each lie in several pieces of the file.
    pub fn of_pieces<'r>(
        mut blocks: BlockReader<'a>,
        runs: impl Iterator<Item = &'r [Run]>,
    ) -> Result<Self> {
        let mut cursors = BinaryHeap::new();
        for (place, pieces) in runs.enumerate() {
            let mut cursor = Cursor {
                unread: 0..0,
                later: pieces.iter().rev().cloned().collect(),
                block: Vec::new(),
                row: 0..0,
                prefix: Prefix::default(),
                place,
            };
            if cursor.step(&mut blocks)? {
                cursors.push(cursor);
            }
        }
        Ok(Self { blocks, cursors })
    }
}

impl Rows for Merge<'_> {
    #[inline]
    fn row(&self) -> Option<&[u8]> {
        self.cursors.peek().map(Cursor::row)
    }

    fn advance(&mut self) -> Result<()> {
        if let Some(mut first) = self.cursors.peek_mut()
            && !first.step(&mut self.blocks)?
        {
            PeekMut::pop(first);
        }
        Ok(())
    }
}

impl Cursor {
    #[inline]
    fn row(&self) -> &[u8] {
        &self.block[self.row.clone()]
    }

    /// Moves to the next row, if there is one.
    #[inline]
    fn step(&mut self, blocks: &mut BlockReader) -> Result<bool> {
        let name = blocks.name;
        let damaged = || format!("{name} is damaged");
        if self.row.end == self.block.len() {
            while self.unread.is_empty() {
                let Some(piece) = self.later.pop() else { return Ok(false) };
                self.unread = piece;
            }
            blocks.read(&mut self.unread, &mut self.block).with_context(damaged)?;
            self.row = 0..0;
        }
        let mut rest = &self.block[self.row.end..];
        let length = take_length(&mut rest).filter(|n| *n <= rest.len()).with_context(damaged)?;
        let start = self.block.len() - rest.len();
        self.row = start..start + length;
        self.prefix = Prefix::of(key(self.row()));
        Ok(true)
    }
}

/// Reversed, so that the heap's greatest cursor has the least key.
impl Ord for Cursor {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let by_rest = || (key(other.row()), other.place).cmp(&(key(self.row()), self.place));
        other.prefix.cmp(&self.prefix).then_with(by_rest)
    }
}

impl PartialOrd for Cursor {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Cursor {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Cursor {}
