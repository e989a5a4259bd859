//! Which contacts exist, each with a number, at 20 bytes for each.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use xxhash_rust::xxh3::xxh3_128;

/// An open-addressed table. Any thread may set bits in the numbers.
pub struct Contacts {
    slots: Vec<Slot>,
    /// One slot stays empty, whatever a damaged count said, or a search would never end.
    room: usize,
}

#[derive(Default)]
struct Slot {
    /// Of the handle: long enough that none is ever taken for another. Zeros in an empty slot.
    hash: [u32; 3],
    number: AtomicU32,
}

impl Contacts {
    pub fn with_room(count: usize) -> Self {
        let room = count * 5 / 4;
        Self { slots: std::iter::repeat_with(Slot::default).take(room + 1).collect(), room }
    }

    pub fn insert(&mut self, handle: &[u8], number: u32) {
        if let Some(left) = self.room.checked_sub(1) {
            let (at, hash) = self.find(handle);
            self.slots[at] = Slot { hash, number: number.into() };
            self.room = left;
        }
    }

    #[inline]
    pub fn get(&self, handle: &[u8]) -> Option<u32> {
        self.add_bits(handle, 0)
    }

    /// Sets bits in a contact's number, and returns what that was before.
    #[inline]
    pub fn add_bits(&self, handle: &[u8], bits: u32) -> Option<u32> {
        let slot = Some(&self.slots[self.find(handle).0]).filter(|slot| slot.hash != [0; 3])?;
        let before = slot.number.load(Relaxed);
        if before & bits != bits {
            slot.number.fetch_or(bits, Relaxed);
        }
        Some(before)
    }

    /// The slot that holds a contact or would, and the hash that it holds then.
    #[inline]
    fn find(&self, handle: &[u8]) -> (usize, [u32; 3]) {
        let whole = xxh3_128(handle);
        let hash = [whole as u32 | 1, (whole >> 32) as u32, (whole >> 64) as u32];
        let mut at = (((whole >> 64) * self.slots.len() as u128) >> 64) as usize;
        while self.slots[at].hash != [0; 3] && self.slots[at].hash != hash {
            at = if at + 1 == self.slots.len() { 0 } else { at + 1 };
        }
        (at, hash)
    }
}
