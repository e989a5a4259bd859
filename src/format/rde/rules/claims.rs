//! The rule that names, handles and ROIDs are unique. They are sorted on disk to find the doubles.

use anyhow::Result;

use super::ids::id_of;
use crate::model::cell::{self, Cell};
use crate::model::{ObjectKind, Text};
use crate::spool::Sorter;
use crate::support::findings::Findings;

/// ROIDs are unique among objects of all kinds.
const ROIDS: u8 = u8::MAX;

/// Every name, handle and ROID of a deposit, with its owner.
pub struct Claims {
    sorter: Sorter,
    row: Vec<u8>,
}

impl Claims {
    pub fn new() -> Self {
        Self { sorter: Sorter::new(&std::env::temp_dir()), row: Vec::new() }
    }

    /// No reserved name may be that of a domain.
    pub fn name(&mut self, kind: ObjectKind, name: &str) -> Result<()> {
        self.add(kind.min(ObjectKind::Domain) as u8, name, kind, "")
    }

    pub fn roid(&mut self, roid: &str, kind: ObjectKind, name: &str) -> Result<()> {
        self.add(ROIDS, roid, kind, name)
    }

    /// `space` says among which keys it must be unique.
    fn add(&mut self, space: u8, key: &str, kind: ObjectKind, owner: &str) -> Result<()> {
        self.row.clear();
        cell::put_length(key.len() + 3, &mut self.row);
        self.row.extend_from_slice(key.as_bytes());
        self.row.push(space);
        Cell::from(owner).put(&mut self.row);
        self.row.push(kind as u8);
        self.sorter.push(&self.row)
    }

    pub fn report_doubles(self, findings: &Findings) -> Result<()> {
        self.sorter.groups(
            |(count, owners): &mut (u64, Vec<(ObjectKind, Text)>), mut row| {
                *count += 1;
                let name = Text::from_utf8_lossy(row.take().bytes());
                if *count <= 2 {
                    owners.push((ObjectKind::ALL[usize::from(row.0[0])], name));
                }
            },
            |key, (count, owners)| {
                let ([(first, first_name), (second, second_name)], [key @ .., space]) =
                    (&owners[..], key)
                else {
                    return Ok(());
                };
                let key = String::from_utf8_lossy(key);
                let other = first.noun();
                let (name, what) = if *space == ROIDS {
                    (
                        &**second_name,
                        format!("its ROID {key} is also that of the {other} {first_name}"),
                    )
                } else if first == second {
                    (&*key, format!("it is there {count} times"))
                } else {
                    (&*key, format!("it is there {count} times, once as a {other}"))
                };
                findings.breach((id_of(*second), "unique"), second.noun(), name, what);
                Ok(())
            },
        )
    }
}
