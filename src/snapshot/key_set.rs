//! Sets of objects' keys.

use foldhash::HashSet;

use xxhash_rust::xxh3::xxh3_128_with_seed;

use crate::model::ObjectKind;

/// Keys of objects of any kind. Each costs twelve bytes: a hash long enough that none is ever taken
/// for another.
#[derive(Default)]
pub struct KeySet(HashSet<[u32; 3]>);

fn hash(kind: ObjectKind, key: &[u8]) -> [u32; 3] {
    let hash = xxh3_128_with_seed(key, kind as u64);
    [hash as u32, (hash >> 32) as u32, (hash >> 64) as u32]
}

impl KeySet {
    pub fn add(&mut self, kind: ObjectKind, key: impl AsRef<[u8]>) {
        self.0.insert(hash(kind, key.as_ref()));
    }

    pub fn has(&self, kind: ObjectKind, key: impl AsRef<[u8]>) -> bool {
        self.0.contains(&hash(kind, key.as_ref()))
    }
}
