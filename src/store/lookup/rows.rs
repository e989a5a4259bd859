//! From the rows of one look-up to its objects.

use anyhow::Result;

use super::found::LookupResult;
use crate::model::{Object, Objects};
use crate::store::MemoryDataset;
use crate::store::query::FoundRows;
use crate::support::findings::Findings;

/// Puts the objects together.
pub fn assemble(rows: FoundRows) -> Result<LookupResult> {
    let table = &MemoryDataset::new(rows);
    Ok(LookupResult {
        domain: all(table)?.pop(),
        reserved: all(table)?.pop(),
        hosts: all(table)?,
        contacts: all(table)?,
        registrars: all(table)?,
        ..LookupResult::default()
    })
}

fn all<T: Object>(table: &MemoryDataset) -> Result<Vec<T>> {
    if !table.has(T::own().name) {
        return Ok(Vec::new());
    }
    // The same repairs are made, and reported, by each day's export.
    Objects::with(table, &Findings::default(), |relation| table.has(relation))?.all()
}
