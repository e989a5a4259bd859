//! The latest change that a snapshot's own rows tell of.

use crate::model::cell::Cells;
use crate::model::{Column, ColumnMark, Relation, Timestamp};

/// Finds the latest change in the rows of one relation.
pub struct ChangeFinder {
    /// For each column up to the last that matters, whether it holds the time of a change.
    columns: Vec<bool>,
    until: Option<Timestamp>,
    pub newest: Option<Timestamp>,
}

impl ChangeFinder {
    /// A time after `until` is a mistake in the data, and proves nothing. With none, no time counts.
    pub fn new(relation: &Relation, until: Option<Timestamp>) -> Self {
        let is_change = |column: &Column| until.is_some() && column.is(ColumnMark::ChangeTime);
        let mut columns: Vec<_> = relation.columns.iter().map(is_change).collect();
        while columns.last() == Some(&false) {
            columns.pop();
        }
        Self { columns, until, newest: None }
    }

    /// Takes account of one row.
    #[inline]
    pub fn add(&mut self, row: &[u8]) {
        let mut cells = Cells(row);
        for is_change in &self.columns {
            if !is_change {
                cells.take();
                continue;
            }
            let time = cells.value::<Timestamp>();
            if time <= self.until {
                self.newest = self.newest.max(time);
            }
        }
    }
}
