//! The check that no two objects of a set share a ROID, which only views can let happen.

use std::collections::HashMap;

use anyhow::{Result, bail};
use xxhash_rust::xxh3::xxh3_64;

use crate::model::{Dataset, Handle, Relation, Text};

/// Eight bytes for each object. The names are looked up only if two of them agree.
#[derive(Default)]
pub struct Roids(Vec<u64>);

impl Roids {
    /// Takes an object's identifier, which is made from its ROID.
    pub fn add(&mut self, id: &[u8]) {
        self.0.push(xxh3_64(id));
    }

    /// `in_set` says which keys of `relation` were added, and `id` makes their identifiers.
    pub fn refuse_doubles(
        mut self,
        dataset: &dyn Dataset,
        relation: &Relation,
        in_set: impl Fn(&[u8]) -> bool,
        id: impl Fn(&str) -> Text,
    ) -> Result<()> {
        self.0.sort_unstable();
        let suspects: Vec<u64> = self.0.windows(2).filter(|w| w[0] == w[1]).map(|w| w[0]).collect();
        if suspects.is_empty() {
            return Ok(());
        }
        let mut seen = HashMap::new();
        let mut clash = None;
        dataset.scan(relation, "roid", &mut |key, mut cells| {
            if clash.is_some() || !in_set(key) {
                return;
            }
            let Some(roid) = cells.value::<Handle>() else { return };
            if suspects.binary_search(&xxh3_64(id(&roid).as_bytes())).is_ok() {
                let name = String::from_utf8_lossy(key).into_owned();
                let other = seen.insert(roid.clone(), name.clone()).filter(|other| *other != name);
                clash = other.map(|other| format!("{other} and {name} have the same ROID, {roid}"));
            }
        })?;
        match clash {
            Some(clash) => bail!("the {}s {clash}", relation.name),
            None => Ok(()),
        }
    }
}
