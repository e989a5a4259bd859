//! Objects, put together by merging rows that are sorted by key.

use anyhow::{Result, anyhow, bail};

use super::cell::{Cells, key};
use super::relation::RowReader;
use super::{Object, ObjectKind, Relation};
use crate::support::findings::Findings;
use crate::support::prefetch::prefetch;

/// One state of a registry, which can be read any number of times.
pub trait Dataset: Sync {
    /// The rows of a relation, in byte order of their keys.
    fn rows(&self, relation: &Relation) -> Result<Box<dyn Rows + '_>>;
    fn count(&self, relation: &Relation) -> u64;

    /// For one TLD's part of a registry: whether the rest has domains.
    fn has_other_tlds(&self) -> bool {
        false
    }

    /// For one TLD's part of a registry: whether anything in all of it refers to an object of the part.
    fn is_used_anywhere(&self, _kind: ObjectKind, _key: &[u8]) -> bool {
        false
    }

    /// Each row's key, and its cells from `column` on, without the cost or the checks of an object.
    fn scan(
        &self,
        relation: &Relation,
        column: &str,
        each: &mut dyn FnMut(&[u8], Cells),
    ) -> Result<()> {
        let before = relation.columns.iter().take_while(|other| other.name != column).count();
        let mut rows = self.rows(relation)?;
        while let Some(row) = rows.row() {
            let mut cells = Cells(row);
            for _ in 0..before {
                cells.take();
            }
            each(key(row), cells);
            rows.advance()?;
        }
        Ok(())
    }
}

/// A cursor over rows that are sorted by key.
pub trait Rows: Send {
    /// The current row, or none at the end.
    fn row(&self) -> Option<&[u8]>;
    fn advance(&mut self) -> Result<()>;
}

/// A stream of objects in the order of their keys. What is wrong with their rows is repaired and
/// reported where that is possible, and is an error that names the object where it is not.
pub struct Objects<'a, T> {
    own: Box<dyn Rows + 'a>,
    /// The further relations that have rows, each with its index.
    lists: Vec<(usize, Box<dyn Rows + 'a>)>,
    findings: &'a Findings,
    row: Vec<u8>,
    repairs: Vec<String>,
    /// Boxed, since it is large and changes hands often.
    object: Option<Box<T>>,
    /// The size of its rows.
    bytes: usize,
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
        let mut lists = Vec::new();
        for (index, relation) in T::relations().iter().enumerate().skip(1) {
            if wanted(relation.name) {
                let rows = dataset.rows(relation)?;
                lists.extend(rows.row().is_some().then_some(index).map(|index| (index, rows)));
            }
        }
        let own = dataset.rows(T::own())?;
        Ok(Self {
            own,
            lists,
            findings,
            row: Vec::new(),
            repairs: Vec::new(),
            object: None,
            bytes: 0,
        })
    }

    /// The next object whose key is `wanted`. The others are not even read, so that a bad row
    /// troubles only those who need it.
    pub fn next(&mut self, mut wanted: impl FnMut(&[u8]) -> bool) -> Result<Option<&mut T>> {
        let noun = T::own().name;
        loop {
            let Some(row) = self.own.row() else { return Ok(None) };
            if key(row).is_empty() {
                self.findings.repair(noun, "with no key", "was left out");
            } else if wanted(key(row)) {
                self.row.clear();
                self.row.extend_from_slice(row);
                break;
            }
            self.own.advance()?;
        }
        let assembled = self.assemble();
        let name = || String::from_utf8_lossy(key(&self.row));
        for repair in self.repairs.drain(..) {
            self.findings.repair(noun, &name(), repair);
        }
        self.object = Some(assembled.map_err(|error| error.context(format!("{noun} {}", name())))?);
        Ok(self.object.as_deref_mut())
    }

    /// Hands over each `wanted` object, while another thread puts the next ones together.
    pub fn each(
        mut self,
        mut wanted: impl FnMut(&[u8]) -> bool + Send,
        mut each: impl FnMut(&mut T) -> Result<()>,
    ) -> Result<()> {
        let make = |spent| {
            self.object = spent;
            if self.next(&mut wanted)?.is_none() {
                return Ok(None);
            }
            Ok(self.object.take().map(|object| (object, self.bytes)))
        };
        prefetch(make, |object| each(object))
    }

    /// Every object, for a dataset that is small.
    pub fn all(mut self) -> Result<Vec<T>> {
        let mut all = Vec::new();
        while self.next(|_| true)?.is_some() {
            all.extend(self.object.take().map(|object| *object));
        }
        Ok(all)
    }

    fn assemble(&mut self) -> Result<Box<T>> {
        let own_key = key(&self.row);
        let repairs = &mut self.repairs;
        self.bytes = self.row.len();
        self.own.advance()?;
        while let Some(row) = self.own.row().filter(|row| key(row) == own_key) {
            if row != self.row {
                bail!("it has two rows that differ, and nothing says which is right");
            }
            repairs.push("a duplicate row was left out".to_owned());
            self.own.advance()?;
        }
        let mut reader = RowReader { cells: Cells(&self.row), repairs };
        let object = match self.object.take() {
            Some(mut spent) => spent.reread(&mut reader).map(|()| spent),
            None => T::read(&mut reader).map(Box::new),
        };
        let mut object = object.map_err(|why| anyhow!(why))?;
        for (index, rows) in &mut self.lists {
            while let Some(row) = rows.row() {
                let mut cells = Cells(row);
                match cells.take().bytes().cmp(own_key) {
                    std::cmp::Ordering::Greater => break,
                    std::cmp::Ordering::Less => {}
                    std::cmp::Ordering::Equal => {
                        self.bytes += row.len();
                        if let Err(why) = object.attach(*index, &mut RowReader { cells, repairs }) {
                            let relation = &T::relations()[*index];
                            repairs.push(format!("a row of {} was left out: {why}", relation.name));
                            if relation.holds_statuses() {
                                // NULL is what an outer join gives for an object with no status.
                                let word = cells.value();
                                word.into_iter().for_each(|word| object.add_unknown_status(word));
                            }
                        }
                    }
                }
                rows.advance()?;
            }
        }
        object
            .normalize(&mut |list| repairs.push(format!("a duplicate row of {list} was left out")));
        Ok(object)
    }
}
