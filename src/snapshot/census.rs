//! How much a feed's share of a snapshot holds: of each kind of object, relation and column.
//!
//! It counts objects as they go into a set, and not rows as they lie in the database. So a value
//! that cannot be read, or a reference to nothing, counts as missing, just as a recipient sees it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::model::cell::{put_length, take_length};
use crate::model::{self, ColumnMark, Object, Presence, Relation, RelationMark, Type};

/// No relation has more, and each has a bit in a [`Presence`].
const MOST_COLUMNS: usize = 32;

/// The counts of one feed on one day. The ledger stores it as JSON.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Census {
    /// By `relation`, `relation.column`, or for a truth value `relation.column=true` and `=false`.
    /// A count that is not here is zero.
    pub counts: BTreeMap<String, Count>,
    /// The columns that the database had, as `relation.column`, if that is known.
    pub columns: Option<BTreeSet<String>>,
}

/// How often a relation has a row, or a column a value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Count {
    /// The objects that have any.
    pub objects: u64,
    pub rows: u64,
    /// How many of the objects have only rows of a pending status, and how many rows are such.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub transient: [u64; 2],
}

fn is_zero(counts: &[u64; 2]) -> bool {
    *counts == [0; 2]
}

impl Count {
    /// Less what is expected to go by itself.
    pub fn lasting(self) -> Self {
        let [objects, rows] = self.transient;
        Self {
            objects: self.objects.saturating_sub(objects),
            rows: self.rows.saturating_sub(rows),
            transient: [0; 2],
        }
    }
}

impl Census {
    pub fn count(&self, subject: &str) -> Count {
        self.counts.get(subject).copied().unwrap_or_default()
    }
}

/// Takes a [`Census`] of the objects that it is shown.
#[derive(Default)]
pub struct CensusCounter {
    as_read: Tally,
    as_repaired: Tally,
}

/// By the name of each kind of object, and then by its relations.
#[derive(Default)]
struct Tally(Vec<(&'static [Relation], Vec<RelationTally>)>);

#[derive(Clone, Default)]
struct RelationTally {
    count: Count,
    /// By column: the objects with a value that is not, and that is, the truth value true.
    values: [[u64; MOST_COLUMNS]; 2],
}

/// What one object has in one relation.
#[derive(Default)]
struct RowsSeen {
    index: usize,
    rows: usize,
    transient: usize,
    /// The columns in which a row has a value that is not, and that is, the truth value true.
    columns: [u32; 2],
}

/// Adds to `shape` all that an object counts for, in a few bytes that hold none of its values.
#[inline]
pub fn put_shape<T: Object>(object: &T, shape: &mut Vec<u8>) {
    let mut put = |RowsSeen { index, rows, transient, columns: [filled, truths] }| {
        for number in [index, rows, transient, filled as usize, truths as usize] {
            put_length(number, shape);
        }
    };
    let mut seen = RowsSeen::default();
    object.describe(|index, row: Presence| {
        if index != seen.index {
            put(std::mem::replace(&mut seen, RowsSeen { index, ..RowsSeen::default() }));
        }
        seen.rows += 1;
        seen.transient += usize::from(row.word.is_some_and(|word| word.starts_with("pending")));
        seen.columns[0] |= row.filled & !row.truths;
        seen.columns[1] |= row.truths;
    });
    put(seen);
}

impl RowsSeen {
    #[inline]
    fn take(shape: &mut &[u8]) -> Option<Self> {
        let mut next = || take_length(shape);
        let index = next()?;
        let rows = next()?;
        let transient = next()?;
        Some(Self { index, rows, transient, columns: [next()? as u32, next()? as u32] })
    }
}

impl CensusCounter {
    pub fn count<T: Object>(&mut self, object: &T) {
        let mut shape = Vec::new();
        put_shape(object, &mut shape);
        self.count_shape::<T>(&shape);
    }

    /// Counts an object by what [`put_shape`] made of it.
    #[inline]
    pub fn count_shape<T: Object>(&mut self, shape: &[u8]) {
        self.as_read.add(T::relations(), shape);
    }

    /// For a format that repairs objects: each count is the lesser of before and after, since a
    /// repair may leave a value out, or put a stand-in where one is missing.
    #[inline]
    pub fn count_repaired<T: Object>(&mut self, shape: &[u8]) {
        self.as_repaired.add(T::relations(), shape);
    }

    /// `columns` are those that the database had, if that is known.
    pub fn finish(self, columns: Option<BTreeSet<String>>) -> Census {
        let mut counts = self.as_read.counts();
        let repaired = self.as_repaired.counts();
        for (subject, count) in &mut counts {
            let relation = subject.split('.').next().unwrap_or_default();
            let kind = model::kind_of(relation).map_or(relation, |own| own.name);
            if repaired.contains_key(kind) {
                let other = repaired.get(subject).copied().unwrap_or_default();
                *count = std::cmp::min_by_key(*count, other, |count| count.rows);
            }
        }
        counts.retain(|_, count| count.rows > 0);
        Census { counts, columns }
    }
}

impl Tally {
    fn add(&mut self, relations: &'static [Relation], mut shape: &[u8]) {
        let at = self.0.iter().rposition(|kind| std::ptr::eq(kind.0, relations));
        let at = at.unwrap_or_else(|| {
            self.0.push((relations, vec![RelationTally::default(); relations.len()]));
            self.0.len() - 1
        });
        while let Some(seen) = RowsSeen::take(&mut shape) {
            if let Some(tally) = self.0[at].1.get_mut(seen.index) {
                tally.add(&seen);
            }
        }
    }

    fn counts(&self) -> BTreeMap<String, Count> {
        let mut counts = BTreeMap::new();
        let all = self.0.iter().flat_map(|(relations, tallies)| relations.iter().zip(tallies));
        for (relation, tally) in all {
            if relation.is(RelationMark::Transient) {
                continue;
            }
            if !relation.is(RelationMark::Details) {
                counts.insert(relation.name.to_owned(), tally.count);
            }
            for (at, column) in relation.columns.iter().enumerate() {
                let endings: &[&str] = match column.kind {
                    _ if column.required || column.is(ColumnMark::Transient) => &[],
                    Type::Boolean => &["=false", "=true"],
                    _ => &[""],
                };
                for (ending, values) in endings.iter().zip(&tally.values) {
                    let count = Count { objects: values[at], rows: values[at], transient: [0; 2] };
                    counts.insert(format!("{}.{}{ending}", relation.name, column.name), count);
                }
            }
        }
        counts
    }
}

impl RelationTally {
    #[inline]
    fn add(&mut self, seen: &RowsSeen) {
        self.count.objects += 1;
        self.count.rows += seen.rows as u64;
        self.count.transient[0] += u64::from(seen.transient == seen.rows);
        self.count.transient[1] += seen.transient as u64;
        for (mut columns, values) in seen.columns.into_iter().zip(&mut self.values) {
            while columns != 0 {
                values[columns.trailing_zeros() as usize] += 1;
                columns &= columns - 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Contact, Disclosed, Disclosure, Handle, Status, Value};

    fn contact(statuses: &[Status], choices: &[bool]) -> Contact {
        let choice =
            |flag: &bool| Disclosure { field: Some(Disclosed::Fax), disclose: Some(*flag) };
        Contact {
            statuses: statuses.iter().map(|status| (*status).into()).collect(),
            disclosure: choices.iter().map(choice).collect(),
            ..Contact::new(Handle::from_text("c").unwrap())
        }
    }

    #[test]
    fn every_relation_fits_the_bits_of_a_row() {
        assert!(model::relations().iter().all(|relation| relation.columns.len() <= MOST_COLUMNS));
    }

    #[test]
    fn objects_rows_and_each_truth_value_are_counted_apart() {
        let mut counter = CensusCounter::default();
        counter.count(&contact(&[Status::Linked, Status::PendingDelete], &[false, false]));
        counter.count(&contact(&[Status::PendingTransfer], &[false, true]));
        counter.count(&contact(&[], &[]));
        let census = counter.finish(None);
        let objects = |subject| census.count(subject).objects;
        assert_eq!(objects("contact"), 3);
        assert_eq!(objects("contact.email"), 0);
        assert_eq!(objects("contact_disclosure.disclose=false"), 2);
        assert_eq!(objects("contact_disclosure.disclose=true"), 1);
        let statuses = census.count("contact_status");
        assert_eq!((statuses.objects, statuses.rows), (2, 3));
        assert_eq!((statuses.lasting().objects, statuses.lasting().rows), (1, 1));
    }

    #[test]
    fn neither_a_stand_in_nor_what_a_repair_left_out_is_counted() {
        let mut counter = CensusCounter::default();
        counter.count(&contact(&[], &[true]));
        let mut repaired = Vec::new();
        put_shape(&contact(&[Status::Ok], &[]), &mut repaired);
        counter.count_repaired::<Contact>(&repaired);
        assert_eq!(counter.finish(None).counts.into_keys().collect::<Vec<_>>(), ["contact"]);
    }
}
