//! Cutting an object's rows down until a document can carry it.
//!
//! The largest values go first, and then the ends of the longest lists. The result depends only on
//! the rows, and not on their order.

use std::cmp::Reverse;

use super::cell::{Cell, Cells, key};
use super::objects::{own_row, put_row, rows_of};
use super::{Column, Relation, limits};
use crate::support::findings::Findings;
use crate::support::text::counted;

/// An object whose rows are no larger than this is far from every limit.
const SMALL_BYTES: usize = 4 << 10;
/// A value of this size can break a limit, once it is escaped and joined with its neighbours.
const LARGE_BYTES: usize = 64 << 10;
/// Each step takes away about one part in so many.
const STEP: usize = 8;

/// Leaves out of a `group` of rows whatever breaks a limit, until `fits` accepts the rest. Reports
/// each loss with the object's name.
#[inline]
pub fn trim(
    relations: &[Relation],
    group: &mut Vec<u8>,
    findings: &Findings,
    fits: impl FnMut(&[u8]) -> bool,
) {
    if group.len() > SMALL_BYTES {
        trim_large(relations, group, findings, fits);
    }
}

#[cold]
fn trim_large(
    relations: &[Relation],
    group: &mut Vec<u8>,
    findings: &Findings,
    mut fits: impl FnMut(&[u8]) -> bool,
) {
    let mut tables = Table::all(relations, group);
    let mut losses = Vec::new();
    for table in &mut tables {
        table.drop_values(limits::VALUE_BYTES + 1, "larger than the limit of 1 MiB", &mut losses);
        table.cut(limits::rows(table.relation.name));
    }
    let mut trimmed = join(&tables);
    while !fits(&trimmed) && shrink(&mut tables, &mut losses) {
        trimmed = join(&tables);
    }
    losses.extend(tables.iter().filter_map(Table::describe_cut));
    if losses.is_empty() {
        return;
    }
    let name: String = String::from_utf8_lossy(key(own_row(group))).chars().take(255).collect();
    for loss in losses {
        findings.repair(relations[0].name, &name, loss);
    }
    *group = trimmed;
}

/// Takes one step, and says whether there was anything to take.
fn shrink(tables: &mut [Table], losses: &mut Vec<String>) -> bool {
    let mut sizes: Vec<usize> = tables.iter().flat_map(Table::large_values).collect();
    sizes.sort_unstable_by_key(|size| Reverse(*size));
    if let Some(least) = sizes.get(sizes.len() / STEP) {
        for table in tables {
            table.drop_values(*least, "too large for a document to carry with the rest", losses);
        }
        return true;
    }
    let lists = tables.iter_mut().filter(|table| !table.is_own && table.rows.len() > 1);
    let Some(longest) = lists.max_by_key(|table| table.bytes()) else { return false };
    longest.cut(longest.rows.len() - longest.rows.len().div_ceil(STEP));
    true
}

fn join(tables: &[Table]) -> Vec<u8> {
    let mut group = Vec::new();
    let mut row = Vec::new();
    for (index, table) in (0..).zip(tables) {
        for cells in &table.rows {
            row.clear();
            for cell in cells {
                cell.put(&mut row);
            }
            put_row(index, &row, &mut group);
        }
    }
    group
}

/// What one object has in one relation.
struct Table<'a> {
    relation: &'a Relation,
    /// Only the rows of the object's own relation have their key.
    is_own: bool,
    /// Sorted.
    rows: Vec<Vec<Cell<'a>>>,
    /// How many have been cut off the end.
    cut_rows: usize,
}

impl<'a> Table<'a> {
    fn all(relations: &'a [Relation], group: &'a [u8]) -> Vec<Self> {
        let new = |(index, relation)| Self {
            relation,
            is_own: index == 0,
            rows: Vec::new(),
            cut_rows: 0,
        };
        let mut tables: Vec<Self> = relations.iter().enumerate().map(new).collect();
        for (index, row) in rows_of(group) {
            let mut cells = Cells(row);
            let row = tables[index].columns().iter().map(|_| cells.take()).collect();
            tables[index].rows.push(row);
        }
        for table in &mut tables {
            table.rows.sort_unstable();
        }
        tables
    }

    fn columns(&self) -> &'a [Column] {
        &self.relation.columns[usize::from(!self.is_own)..]
    }

    /// An object cannot do without its key and ROID. Each format has a substitute for a long one.
    fn can_lose(&self, column: &Column) -> bool {
        !self.is_own || !column.required
    }

    fn bytes(&self) -> usize {
        self.rows.iter().flatten().map(|cell| cell.bytes().len() + 1).sum()
    }

    /// The size of each large value that can be left out.
    fn large_values(&self) -> impl Iterator<Item = usize> {
        let values = self.rows.iter().flat_map(|row| row.iter().zip(self.columns()));
        values
            .filter(|(_, column)| self.can_lose(column))
            .map(|(cell, _)| cell.bytes().len())
            .filter(|size| *size >= LARGE_BYTES)
    }

    /// Leaves out each value of at least that size, with its row if the row requires it.
    fn drop_values(&mut self, least: usize, fault: &str, losses: &mut Vec<String>) {
        for (at, column) in self.columns().iter().enumerate() {
            let is_large = |row: &Vec<Cell>| row[at].bytes().len() >= least;
            if !self.can_lose(column) || !self.rows.iter().any(is_large) {
                continue;
            }
            let lost = if column.required {
                self.rows.retain(|row| !is_large(row));
                "its row was"
            } else {
                for row in self.rows.iter_mut().filter(|row| is_large(row)) {
                    row[at] = Cell::Null;
                }
                "was"
            };
            let subject = format!("{}.{}", self.relation.name, column.name);
            let loss = format!("a value of {subject} is {fault}, and {lost} left out");
            if !losses.contains(&loss) {
                losses.push(loss);
            }
        }
    }

    /// Keeps the first rows. Doubles go before any other.
    fn cut(&mut self, most: usize) {
        if self.is_own || self.rows.len() <= most {
            return;
        }
        let before = self.rows.len();
        self.rows.dedup();
        self.rows.truncate(most);
        self.cut_rows += before - self.rows.len();
    }

    fn describe_cut(&self) -> Option<String> {
        (self.cut_rows > 0).then(|| {
            format!(
                "it has more rows of {} than a document can carry, and all but {} were left out",
                self.relation.name,
                counted(self.rows.len() as u64, "row"),
            )
        })
    }
}
