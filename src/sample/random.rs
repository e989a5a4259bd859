//! Random choices that are the same on every run and every machine.

use fastrand::Rng;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// A generator of its own for each purpose and index. Seeds are hashed, since neighbouring ones
/// would begin with related numbers.
pub fn random(purpose: &str, index: u64) -> Rng {
    Rng::with_seed(xxh3_64_with_seed(purpose.as_bytes(), index))
}

pub fn one_in(random: &mut Rng, chances: u32) -> bool {
    random.u32(..chances) == 0
}

/// Draws a `u32`, because a `usize` would give other data on a 32-bit machine.
pub fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.u32(..choices.len() as u32) as usize]
}

/// A number below `limit`, with the small ones far more likely, as in market shares.
pub fn skewed(random: &mut Rng, limit: u64) -> u64 {
    let even = random.f64();
    (even * even * even * limit as f64) as u64
}
