//! A few rows in memory, as a dataset. Objects are put together from them just as from a snapshot.

use anyhow::Result;

use super::normal_key::with_normal_key;
use crate::model::cell::key;
use crate::model::{Dataset, Relation, Rows};

/// Each row with the name of its relation, in order.
pub struct MemoryDataset(Vec<(&'static str, Vec<u8>)>);

impl MemoryDataset {
    /// Takes rows in any order, with their keys in any spelling.
    pub fn new(rows: impl IntoIterator<Item = (&'static Relation, Vec<u8>)>) -> Self {
        let normal = |(relation, row): (&Relation, Vec<u8>)| {
            (relation.name, with_normal_key(&row, relation.key().kind, &mut Vec::new()).to_vec())
        };
        let mut rows: Vec<_> = rows.into_iter().map(normal).collect();
        rows.sort_by(|a, b| (a.0, key(&a.1)).cmp(&(b.0, key(&b.1))));
        Self(rows)
    }

    /// Whether the relation has any row.
    pub fn has(&self, relation: &str) -> bool {
        !self.of(relation).is_empty()
    }

    fn of(&self, relation: &str) -> &[(&'static str, Vec<u8>)] {
        let start = self.0.partition_point(|row| row.0 < relation);
        let rest = &self.0[start..];
        &rest[..rest.partition_point(|row| row.0 == relation)]
    }
}

impl Dataset for MemoryDataset {
    fn rows(&self, relation: &Relation) -> Result<Box<dyn Rows + '_>> {
        Ok(Box::new(self.of(relation.name)))
    }

    fn count(&self, relation: &Relation) -> u64 {
        self.of(relation.name).len() as u64
    }
}

impl Rows for &[(&'static str, Vec<u8>)] {
    fn row(&self) -> Option<&[u8]> {
        self.first().map(|(_, row)| &row[..])
    }

    fn advance(&mut self) -> Result<()> {
        self.split_off_first();
        Ok(())
    }
}
