//! Sets of objects' keys.

use foldhash::HashSet;

use xxhash_rust::xxh3::xxh3_128;

use crate::model::ObjectKind;

/// Keys of objects of any kind. Each costs twelve bytes: a hash long enough that none is ever taken
/// for another.
#[derive(Clone, Default)]
pub struct KeySet([HashSet<[u32; 3]>; ObjectKind::ALL.len()]);

fn hash(key: &[u8]) -> [u32; 3] {
    let hash = xxh3_128(key);
    [hash as u32, (hash >> 32) as u32, (hash >> 64) as u32]
}

impl KeySet {
    pub fn add(&mut self, kind: ObjectKind, key: impl AsRef<[u8]>) {
        self.0[kind as usize].insert(hash(key.as_ref()));
    }

    pub fn has(&self, kind: ObjectKind, key: impl AsRef<[u8]>) -> bool {
        let keys = &self.0[kind as usize];
        !keys.is_empty() && keys.contains(&hash(key.as_ref()))
    }

    /// Takes over the keys of `other`.
    pub fn absorb(&mut self, other: Self) {
        for (own, more) in self.0.iter_mut().zip(other.0) {
            if own.is_empty() { *own = more } else { own.extend(more) }
        }
    }
}
