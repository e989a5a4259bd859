//! What tells this build of the program from every other.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::sync::LazyLock;

use xxhash_rust::xxh3::Xxh3;

/// A digest of the code that is running, where the system shows it. A version number would miss a
/// patched build, and after an upgrade the program's path leads to another file.
pub fn digest() -> Option<u128> {
    static DIGEST: LazyLock<Option<u128>> = LazyLock::new(|| read().ok());
    *DIGEST
}

fn read() -> io::Result<u128> {
    let mut file = BufReader::with_capacity(256 << 10, File::open("/proc/self/exe")?);
    let mut hash = Xxh3::new();
    while let block @ [_, ..] = file.fill_buf()? {
        hash.update(block);
        let length = block.len();
        file.consume(length);
    }
    Ok(hash.digest128())
}
