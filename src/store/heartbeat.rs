//! The operator's relation `replica_heartbeat`, into which the primary keeps writing the time.
//!
//! A snapshot that sees a beat has all that was committed before it, however the server is fed.
//! No set carries the relation, and no migration of ours creates it.

use std::sync::LazyLock;

use anyhow::{Result, bail};

use super::catalog::{Catalog, CatalogSource};
use crate::model::cell::{Cell, Cells};
use crate::model::{Column, Origin, Relation, Timestamp, Type};

/// The name of the relation.
pub const NAME: &str = "replica_heartbeat";

/// The relation, declared as those of the model are.
pub static RELATION: LazyLock<Relation> = LazyLock::new(|| Relation {
    name: NAME,
    columns: vec![Column::required("beat_at", Type::Time)],
    origin: Origin::Operator,
    mark: None,
});

/// What the rows of the relation say.
#[derive(Clone, Debug, Default)]
pub struct Heartbeat {
    /// None until the first beat.
    pub newest: Option<Timestamp>,
    /// A value that is no time, if there is one.
    pub unreadable: Option<String>,
}

impl Heartbeat {
    /// Takes account of one row. NULL is no beat, and neither is PostgreSQL's `-infinity`.
    pub(super) fn add(&mut self, row: &[u8]) {
        if let Some(beat) = Cells(row).value::<Timestamp>() {
            self.newest = self.newest.max(Some(beat));
            return;
        }
        match Cells(row).take() {
            Cell::Null | Cell::Integer(..0) => {}
            Cell::Integer(_) => self.unreadable = Some("infinity".to_owned()),
            Cell::Text(text) => self.unreadable = Some(String::from_utf8_lossy(text).into_owned()),
        }
    }
}

/// Refuses a heartbeat that is there and cannot hold a time.
pub fn require_column(source: &dyn CatalogSource, catalog: &Catalog) -> Result<()> {
    if !catalog.has(NAME) {
        return Ok(());
    }
    let column = RELATION.key();
    let Some(actual) = catalog.type_of(&RELATION, column) else {
        bail!("{NAME} has no column beat_at. Add it, or give it that name in a view");
    };
    if source.mismatch(column, actual).is_some_and(|mismatch| !mismatch.is_readable) {
        bail!("{NAME}.beat_at is {actual}, and must be a timestamp. Convert it in a view");
    }
    Ok(())
}
