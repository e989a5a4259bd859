//! Objects, put together in two steps: their rows are merged by key, and then read.
//!
//! Only the first step needs order. It leaves all of an object's rows in one buffer, each after the
//! index of its relation and its length. Only the rows of its own relation keep their key.

use std::cmp::Ordering;

use anyhow::{Result, anyhow, bail};

use super::cell::{Cells, key, put_length, take_length};
use super::relation::RowReader;
use super::{Dataset, Object, Relation, Rows};
use crate::support::findings::Findings;

/// The rows of one object after another, in the order of their keys.
pub struct RowGroups<'a> {
    noun: &'static str,
    own: Box<dyn Rows + 'a>,
    /// The further relations that have rows, each with its index.
    lists: Vec<(u8, Box<dyn Rows + 'a>)>,
    findings: &'a Findings,
    key: Vec<u8>,
}

impl<'a> RowGroups<'a> {
    /// Of an object's `relations`, reads its own and those whose names are `wanted`.
    pub fn new(
        dataset: &'a dyn Dataset,
        relations: &[Relation],
        findings: &'a Findings,
        wanted: impl Fn(&str) -> bool,
    ) -> Result<Self> {
        let mut lists = Vec::new();
        for (index, relation) in
            (0..).zip(relations).skip(1).filter(|(_, relation)| wanted(relation.name))
        {
            let rows = dataset.rows(relation)?;
            if rows.row().is_some() {
                lists.push((index, rows));
            }
        }
        let noun = relations[0].name;
        let own = dataset.rows(&relations[0])?;
        Ok(Self { noun, own, lists, findings, key: Vec::new() })
    }

    /// Fills `group` with the rows of the next key that is `wanted`, and gives that key. Each key is
    /// asked about once. The others' rows are not read, so a bad one troubles only those who need it.
    pub fn next(
        &mut self,
        mut wanted: impl FnMut(&[u8]) -> bool,
        group: &mut Vec<u8>,
    ) -> Result<Option<&[u8]>> {
        group.clear();
        while let Some(row) = self.own.row() {
            let own = key(row);
            if own.is_empty() {
                self.findings.repair(self.noun, "with no key", "was left out");
            } else if own == self.key {
                // Another row of a key that has been taken, or passed over.
                if !group.is_empty() {
                    put_row(0, row, group);
                }
            } else if group.is_empty() {
                own.clone_into(&mut self.key);
                if wanted(own) {
                    put_row(0, row, group);
                }
            } else {
                break;
            }
            self.own.advance()?;
        }
        if group.is_empty() {
            return Ok(None);
        }
        for (index, rows) in &mut self.lists {
            while let Some(mut cells) = rows.row().map(Cells) {
                match cells.take().bytes().cmp(&self.key) {
                    Ordering::Greater => break,
                    Ordering::Less => {}
                    Ordering::Equal => put_row(*index, cells.0, group),
                }
                rows.advance()?;
            }
        }
        Ok(Some(&self.key))
    }
}

#[inline]
pub(super) fn put_row(index: u8, row: &[u8], group: &mut Vec<u8>) {
    group.push(index);
    put_length(row.len(), group);
    group.extend_from_slice(row);
}

#[inline]
pub(super) fn rows_of(mut group: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    std::iter::from_fn(move || {
        let index = *group.split_off_first()?;
        let length = take_length(&mut group)?;
        Some((index.into(), group.split_off(..length)?))
    })
}

/// The row that a group has of the object's own relation.
#[inline]
pub fn own_row(group: &[u8]) -> &[u8] {
    rows_of(group).next().map_or(&[], |(_, row)| row)
}

/// Makes the object of a `group` of rows in `place`, where it uses the memory of the one before.
/// What is wrong with the rows is repaired and reported where that is possible, and is an error
/// that names the object where it is not.
pub fn assemble<'p, T: Object>(
    group: &[u8],
    place: &'p mut Option<Box<T>>,
    findings: &Findings,
) -> Result<&'p mut T> {
    let noun = T::own().name;
    let mut repairs = Vec::new();
    let object = read(group, place.take(), &mut repairs);
    let name = || String::from_utf8_lossy(key(own_row(group)));
    for repair in repairs {
        findings.repair(noun, &name(), repair);
    }
    Ok(place.insert(object.map_err(|error| error.context(format!("{noun} {}", name())))?))
}

fn read<T: Object>(
    group: &[u8],
    spent: Option<Box<T>>,
    repairs: &mut Vec<String>,
) -> Result<Box<T>> {
    let own = own_row(group);
    let mut rows = rows_of(group).skip(1).peekable();
    while let Some((_, row)) = rows.next_if(|(index, _)| *index == 0) {
        if row != own {
            bail!("it has two rows that differ, and nothing says which is right");
        }
        repairs.push("a duplicate row was left out".to_owned());
    }
    let mut reader = RowReader { cells: Cells(own), repairs };
    let mut object = match spent {
        Some(mut spent) => {
            spent.reread(&mut reader).map_err(|why| anyhow!(why))?;
            spent
        }
        None => Box::new(T::read(&mut reader).map_err(|why| anyhow!(why))?),
    };
    for (index, row) in rows {
        if let Err(why) = object.attach(index, &mut RowReader { cells: Cells(row), repairs }) {
            let relation = &T::relations()[index];
            repairs.push(format!("a row of {} was left out: {why}", relation.name));
            // NULL is what an outer join gives for an object with no status.
            if relation.holds_statuses()
                && let Some(word) = Cells(row).value()
            {
                object.add_unknown_status(word);
            }
        }
    }
    object.normalize(&mut |list| repairs.push(format!("a duplicate row of {list} was left out")));
    Ok(object)
}

/// Both steps on one thread: a stream of objects in the order of their keys.
pub struct Objects<'a, T> {
    groups: RowGroups<'a>,
    group: Vec<u8>,
    object: Option<Box<T>>,
}

impl<'a, T: Object> Objects<'a, T> {
    pub fn new(dataset: &'a dyn Dataset, findings: &'a Findings) -> Result<Self> {
        Self::with(dataset, findings, |_| true)
    }

    /// Reads only the further relations whose names are `wanted`: the other lists stay empty.
    pub fn with(
        dataset: &'a dyn Dataset,
        findings: &'a Findings,
        wanted: impl Fn(&str) -> bool,
    ) -> Result<Self> {
        let groups = RowGroups::new(dataset, T::relations(), findings, wanted)?;
        Ok(Self { groups, group: Vec::new(), object: None })
    }

    /// The next object whose key is `wanted`.
    pub fn next(&mut self, wanted: impl FnMut(&[u8]) -> bool) -> Result<Option<&mut T>> {
        self.next_adjusted(wanted, |_| ())
    }

    /// As [`next`](Self::next), where `adjust` may change the object's rows before they are read.
    pub fn next_adjusted(
        &mut self,
        wanted: impl FnMut(&[u8]) -> bool,
        adjust: impl FnOnce(&mut Vec<u8>),
    ) -> Result<Option<&mut T>> {
        if self.groups.next(wanted, &mut self.group)?.is_none() {
            return Ok(None);
        }
        adjust(&mut self.group);
        assemble(&self.group, &mut self.object, self.groups.findings).map(Some)
    }

    /// Every object, for a dataset that is small.
    pub fn all(mut self) -> Result<Vec<T>> {
        let mut all = Vec::new();
        while self.next(|_| true)?.is_some() {
            all.extend(self.object.take().map(|object| *object));
        }
        Ok(all)
    }
}
