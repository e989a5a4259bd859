//! The rows of one look-up, as a dataset. Objects are put together just as a snapshot's are.

use anyhow::Result;
use serde_json::Value;

use super::Found;
use crate::model::cell::{Cell, Cells, key};
use crate::model::{self, Dataset, Object, Objects, Relation, Rows};
use crate::store::dump::with_normal_key;
use crate::support::findings::Findings;

#[derive(Default)]
pub struct Answer(Vec<(&'static str, Vec<u8>)>);

impl Answer {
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
        self.0.push((
            relation.name,
            with_normal_key(&cells, relation.key().kind, &mut Vec::new()).to_vec(),
        ));
        Some(())
    }

    pub fn assemble(mut self) -> Result<Found> {
        self.0.sort_by(|a, b| (a.0, key(&a.1)).cmp(&(b.0, key(&b.1))));
        Ok(Found {
            domain: self.all()?.pop(),
            reserved: self.all()?.pop(),
            hosts: self.all()?,
            contacts: self.all()?,
            registrars: self.all()?,
            truncated: false,
        })
    }

    fn all<T: Object>(&self) -> Result<Vec<T>> {
        if self.of(T::own().name).is_empty() {
            return Ok(Vec::new());
        }
        // The same repairs are made, and reported, by each day's export.
        Objects::with(self, &Findings::default(), |relation| !self.of(relation).is_empty())?.all()
    }

    fn of(&self, relation: &str) -> &[(&'static str, Vec<u8>)] {
        let start = self.0.partition_point(|row| row.0 < relation);
        let rest = &self.0[start..];
        &rest[..rest.partition_point(|row| row.0 == relation)]
    }
}

impl Dataset for Answer {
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
