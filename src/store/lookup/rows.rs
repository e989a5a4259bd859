//! From the rows of one look-up to its objects.

use anyhow::Result;
use serde_json::Value;

use super::found::LookupResult;
use crate::model::cell::{Cell, Cells};
use crate::model::{self, Object, Objects, Relation};
use crate::store::MemoryDataset;
use crate::support::findings::Findings;

/// The rows that one look-up has had so far.
#[derive(Default)]
pub struct LookupRows(Vec<(&'static Relation, Vec<u8>)>);

impl LookupRows {
    /// None if the row is not of the form that the statement gives.
    pub fn push(&mut self, mut row: Cells) -> Option<()> {
        let relation = model::relations().get(usize::try_from(row.integer()).ok()?)?;
        let values: Vec<Value> =
            serde_json::from_str(&String::from_utf8_lossy(row.take().bytes())).ok()?;
        let mut cells = Vec::with_capacity(128);
        for value in &values {
            match value {
                Value::String(text) => Cell::from(text.as_str()),
                Value::Number(number) => Cell::Integer(number.as_i64()?),
                Value::Bool(truth) => Cell::Integer((*truth).into()),
                _ => Cell::Null,
            }
            .put(&mut cells);
        }
        self.0.push((relation, cells));
        Some(())
    }

    pub fn assemble(self) -> Result<LookupResult> {
        let table = &MemoryDataset::new(self.0);
        Ok(LookupResult {
            domain: all(table)?.pop(),
            reserved: all(table)?.pop(),
            hosts: all(table)?,
            contacts: all(table)?,
            registrars: all(table)?,
            truncated: false,
        })
    }
}

fn all<T: Object>(table: &MemoryDataset) -> Result<Vec<T>> {
    if !table.has(T::own().name) {
        return Ok(Vec::new());
    }
    // The same repairs are made, and reported, by each day's export.
    Objects::with(table, &Findings::default(), |relation| table.has(relation))?.all()
}
