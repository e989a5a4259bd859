//! Finding changes by comparison.
//!
//! The fingerprints of a set hold a [`Fingerprint`] for each object, by kind and in the order of keys.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::format::{Comparison, Fingerprint};
use crate::model::cell::Cell;
use crate::model::{ObjectKind, Rows};
use crate::spool::{Archive, ArchiveWriter, Kind, Sorter};

const KIND: Kind = Kind { name: "fingerprints", version: 2 };

pub fn open_fingerprints(path: &Path) -> Result<Archive> {
    Archive::open(path, KIND)
}

/// The files in a feed's `folder` of fingerprints that are not as they were written. This reads them
/// all, so it is for when something has failed.
pub fn damaged_fingerprints(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let finished = entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    finished.map(|entry| entry.path()).filter(|path| Archive::is_damaged(path, KIND)).collect()
}

/// What has become of the objects of one kind since the newest base.
#[derive(Clone, Copy, Default)]
pub struct Turnover {
    pub before: u64,
    /// How many of those are gone, whatever has come in their place.
    pub vanished: u64,
    pub after: u64,
}

/// Compares each object that it is shown with the fingerprints of earlier sets, and writes today's.
pub struct Comparer<'a> {
    /// The newest is last.
    bases: &'a [Archive],
    folder: PathBuf,
    today: ArchiveWriter,
    is_dry_run: bool,
    sum: u128,
    /// The kind that has been begun.
    kind: ObjectKind,
    cursors: Vec<Box<dyn Rows + 'a>>,
    /// Ids that have left a key, and ids that have come to one. A renamed object is both.
    moves: Sorter,
    current: Turnover,
    /// By kind, for those that have ended.
    pub turnover: BTreeMap<ObjectKind, Turnover>,
    row: Vec<u8>,
}

impl<'a> Comparer<'a> {
    /// Today's fingerprints go to `folder`.
    pub fn new(folder: &Path, bases: &'a [Archive]) -> Result<Self> {
        Ok(Self {
            bases,
            folder: folder.to_owned(),
            today: ArchiveWriter::create(&folder.join("new"), KIND)?,
            is_dry_run: false,
            sum: 0,
            kind: ObjectKind::Domain,
            cursors: Vec::new(),
            moves: Sorter::new(folder),
            current: Turnover::default(),
            turnover: BTreeMap::new(),
            row: Vec::new(),
        })
    }

    /// Keeps today's fingerprints under the name of their content, and returns that.
    pub fn commit(self) -> Result<String> {
        let content = self.digest();
        self.today.commit(&self.folder.join(&content))?;
        Ok(content)
    }

    /// Moves one base past `key`, or to its end. Says whether it has the id and the fingerprint there.
    fn seek(
        &mut self,
        base: usize,
        key: Option<&[u8]>,
        id: &[u8],
        print: &[u8],
    ) -> Result<(bool, bool)> {
        let is_newest = base + 1 == self.cursors.len();
        let cursor = &mut self.cursors[base];
        while let Some(old) = cursor.row().map(Fingerprint::read) {
            let order = key.map_or(std::cmp::Ordering::Less, |key| old.key.cmp(key));
            if order.is_gt() {
                break;
            }
            let same_id = order.is_eq() && old.id == id;
            let same_print = old.hash == print;
            if !same_id {
                note_move(&mut self.moves, &mut self.row, old.id, Move::Left)?;
            }
            cursor.advance()?;
            if order.is_eq() {
                return Ok((same_id, same_print));
            }
            self.current.vanished += u64::from(is_newest);
        }
        Ok((false, false))
    }
}

/// What an id has done since an earlier set.
#[derive(Clone, Copy)]
enum Move {
    /// It has left a key.
    Left,
    /// It has come to a key.
    Came,
}

fn note_move(moves: &mut Sorter, row: &mut Vec<u8>, id: &[u8], movement: Move) -> Result<()> {
    row.clear();
    Cell::Text(id).put(row);
    row.push(movement as u8);
    moves.push(row)
}

impl Comparison for Comparer<'_> {
    fn begin(&mut self, kind: ObjectKind) -> Result<()> {
        let before = self.bases.last().map_or(0, |base| base.count(kind.noun()));
        self.kind = kind;
        self.current = Turnover { before, ..Turnover::default() };
        self.cursors.clear();
        for base in self.bases {
            self.cursors.push(Box::new(base.rows(kind.noun())?));
        }
        Ok(())
    }

    fn differs(&mut self, fingerprint: &[u8]) -> Result<bool> {
        let Fingerprint { key, id, hash: print, .. } = Fingerprint::read(fingerprint);
        self.current.after += 1;
        self.sum = self.sum.wrapping_add(u128::from_le_bytes(print.try_into()?));
        if !self.is_dry_run {
            self.today.push(fingerprint)?;
        }
        let mut has_come = false;
        let mut differs = false;
        for base in 0..self.cursors.len() {
            let (same_id, same_print) = self.seek(base, Some(key), id, print)?;
            has_come |= !same_id;
            differs |= !same_id || !same_print;
        }
        if has_come {
            note_move(&mut self.moves, &mut self.row, id, Move::Came)?;
        }
        Ok(differs)
    }

    fn end(&mut self, gone: &mut dyn FnMut(&str) -> Result<()>) -> Result<()> {
        for base in 0..self.cursors.len() {
            self.seek(base, None, b"", b"")?;
        }
        self.turnover.insert(self.kind, self.current);
        self.today.end_run(self.kind.noun())?;
        std::mem::replace(&mut self.moves, Sorter::new(&self.folder)).groups(
            |has_come: &mut bool, row| *has_come |= row.0 == [Move::Came as u8],
            |id, has_come| if has_come { Ok(()) } else { gone(&String::from_utf8_lossy(id)) },
        )
    }

    fn set_dry_run(&mut self, is_dry_run: bool) {
        self.is_dry_run = is_dry_run;
        self.sum = 0;
    }

    fn digest(&self) -> String {
        format!("{:032x}", self.sum)
    }
}
