//! A registry as rows that are sorted by key.

use anyhow::Result;

use super::cell::{Cells, key};
use super::{ObjectKind, Relation};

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
