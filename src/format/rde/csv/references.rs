//! What CSV rows give by another key than the XML model does: hosts by ROID, and sponsors by IANA id.

use std::collections::HashMap;

use anyhow::{Result, bail};

use super::row::{Declarations, Rank, Row, put_key, take_key};
use crate::model::cell::Cell;
use crate::model::{BY_IANA_ID, ObjectKind, Text, Value};
use crate::spool::Sorter;

/// Joins the rows that give a name server by ROID with the hosts, on disk.
pub struct HostNames {
    by_roid: Sorter,
    buffer: Vec<u8>,
    has_rows: bool,
}

impl HostNames {
    pub fn new() -> Self {
        Self { by_roid: Sorter::new(&std::env::temp_dir()), buffer: Vec::new(), has_rows: false }
    }

    pub fn add_host(&mut self, roid: &str, name: &str) -> Result<()> {
        put_key(ObjectKind::Host, roid, Rank::First, &mut self.buffer);
        Cell::from(name).put(&mut self.buffer);
        self.by_roid.push(&self.buffer)
    }

    pub fn add_row(&mut self, roid: &str, row: &Row) -> Result<()> {
        self.has_rows = true;
        put_key(ObjectKind::Host, roid, Rank::Later, &mut self.buffer);
        row.put(&mut self.buffer);
        self.by_roid.push(&self.buffer)
    }

    /// Moves each row to `rows`, with its host's name if the deposit has that host.
    pub fn resolve(mut self, declarations: &Declarations, rows: &mut Sorter) -> Result<()> {
        if !self.has_rows {
            return Ok(());
        }
        let mut roid = Vec::new();
        let mut name = String::new();
        self.by_roid.each(|mut cells| match take_key(&mut cells) {
            (key, Rank::First) => {
                // Of two hosts with one ROID, the order of the files must not decide.
                let other = cells.string();
                if key != roid || other < name {
                    key.clone_into(&mut roid);
                    name = other;
                }
                Ok(())
            }
            (key, Rank::Later) => {
                let host = if key == roid { &name } else { "" };
                let row = Row { host, ..Row::take(cells, declarations) };
                row.put_by_object(ObjectKind::Domain, &mut self.buffer);
                rows.push(&self.buffer)
            }
        })
    }
}

/// The handles of the deposit's registrars, by IANA id. One that several share has none.
#[derive(Default)]
pub struct Sponsors(HashMap<u32, Option<Text>>);

impl Sponsors {
    pub fn add(&mut self, iana_id: &str, handle: &str) {
        if let Some(id) = u32::from_text(iana_id) {
            let known = self.0.entry(id).or_insert_with(|| Some(handle.into()));
            known.take_if(|known| known != handle);
        }
    }

    /// Where the deposit has no such registrar, the copy is left to find it.
    pub fn handle(&self, iana_id: &str) -> Result<Text> {
        match u32::from_text(iana_id).and_then(|id| self.0.get(&id)) {
            Some(Some(handle)) => Ok(handle.clone()),
            Some(None) => bail!("its sponsor's IANA id {iana_id} is that of several registrars"),
            None => by_iana_id(iana_id),
        }
    }
}

/// What stands for the handle of the registrar with an IANA id.
pub fn by_iana_id(iana_id: &str) -> Result<Text> {
    match u32::from_text(iana_id) {
        Some(id) => Ok(format!("{BY_IANA_ID}{id}").into()),
        None => bail!("the IANA id {iana_id:.40?} is not {}", u32::EXPECTED),
    }
}
