//! Decompression with a limit, so that a small file cannot fill a disk or a database.

use std::io::{self, BufReader, Read};

use flate2::bufread::MultiGzDecoder;

/// Compressed data opens to at most `FLOOR` bytes plus `RATIO` times its size. Registry data
/// shrinks about 5 to 30 times.
pub const FLOOR: u64 = 64 << 20;
pub const RATIO: u64 = 200;
pub const EXCEEDED: &str = "it expands beyond the limit of 64 MiB plus 200 times its size";

/// Fails once the data has expanded beyond the limit.
pub fn gunzip(input: impl Read) -> impl Read {
    Gunzip { decoder: MultiGzDecoder::new(BufReader::new(input.take(u64::MAX))), opened: 0 }
}

struct Gunzip<R> {
    decoder: MultiGzDecoder<BufReader<io::Take<R>>>,
    opened: u64,
}

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.decoder.read(out).map_err(|error| {
            io::Error::other(format!("its gzip data is damaged or cut short: {error}"))
        })?;
        self.opened += length as u64;
        let compressed = u64::MAX - self.decoder.get_ref().get_ref().limit();
        if self.opened > compressed.saturating_mul(RATIO).saturating_add(FLOOR) {
            return Err(io::Error::other(EXCEEDED));
        }
        Ok(length)
    }
}
