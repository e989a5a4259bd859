//! What tells this build of the program from every other.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::sync::LazyLock;

use xxhash_rust::xxh3::Xxh3;

/// A digest of the code that is running, where the system shows it. A version number would miss a
/// patched build, and after an upgrade the program's path leads to another file.
pub fn digest() -> Option<u128> {
    static DIGEST: LazyLock<Option<u128>> = LazyLock::new(|| holds_this_code()?.then(read)?.ok());
    *DIGEST
}

/// Whether `/proc/self/exe` is ours. It is the dynamic loader's file when that was run by its name.
fn holds_this_code() -> Option<bool> {
    let path = fs::read_link("/proc/self/exe").ok()?;
    let maps = fs::read("/proc/self/maps").ok()?;
    let here = (read as *const ()).addr();
    let is_here = |line: &&str| {
        let mut bounds = line.split(['-', ' ']).map(|it| usize::from_str_radix(it, 16).ok());
        bounds.next().flatten() <= Some(here) && Some(here) < bounds.next().flatten()
    };
    Some(String::from_utf8_lossy(&maps).lines().find(is_here)?.ends_with(&*path.to_string_lossy()))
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
