//! The DTD's rules on identifiers: each is unique, and in a full set each reference resolves.

use anyhow::{Result, bail};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::model::cell::Cell;
use crate::spool::Sorter;

const KINDS: [&str; 4] = ["domain", "name server", "contact", "registrar"];
const RECENT: usize = 1 << 18;

/// The kinds of object that have identifiers.
#[derive(Clone, Copy)]
pub enum Kind {
    Domain,
    NameServer,
    Contact,
    Registrar,
}

/// The identifiers that a set defines and refers to. They wait on disk until its end.
pub struct References {
    /// Each identifier with a byte: its kind's bit, which for a reference is four places up.
    sorter: Sorter,
    closed: bool,
    /// Hashes of references already noted. Most references are repeats.
    recent: Vec<u64>,
    row: Vec<u8>,
}

impl References {
    pub fn new(closed: bool) -> Self {
        let sorter = Sorter::new(&std::env::temp_dir());
        Self { sorter, closed, recent: vec![0; RECENT], row: Vec::new() }
    }

    pub fn define(&mut self, id: &str, kind: Kind) -> Result<()> {
        self.note(id, 1 << kind as u8)
    }

    /// Notes a reference, if the set must resolve it.
    pub fn refer(&mut self, id: &str, kind: Kind) -> Result<()> {
        let hash = xxh3_64_with_seed(id.as_bytes(), kind as u64);
        let repeat = std::mem::replace(&mut self.recent[hash as usize % RECENT], hash) == hash;
        if self.closed && !repeat { self.note(id, 16 << kind as u8) } else { Ok(()) }
    }

    fn note(&mut self, id: &str, bit: u8) -> Result<()> {
        self.row.clear();
        Cell::from(id).put(&mut self.row);
        self.row.push(bit);
        self.sorter.push(&self.row)
    }

    /// Fails on an identifier that is defined twice, or referred to and never defined.
    pub fn check(self) -> Result<()> {
        self.sorter.groups(
            |(bits, definitions): &mut (u8, u64), row| {
                let bit = row.0.first().copied().unwrap_or_default();
                *bits |= bit;
                *definitions += u64::from(bit < 16);
            },
            |id, (bits, definitions)| {
                let id = String::from_utf8_lossy(id);
                let unmet = (bits >> 4) & !bits;
                if definitions > 1 {
                    bail!("{definitions} objects of the set have the identifier {id}");
                }
                match KINDS.get(unmet.trailing_zeros() as usize) {
                    Some(kind) => bail!("the set refers to the {kind} {id}, which it lacks"),
                    None => Ok(()),
                }
            },
        )
    }
}
