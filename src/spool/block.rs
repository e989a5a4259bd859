//! A block of rows on disk: its length as four little-endian bytes, and then its frame.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result, ensure};
use lz4_flex::block::{compress_into, decompress_into, get_maximum_output_size};
use xxhash_rust::xxh3::xxh3_64;

/// For a block's frame, and for its rows.
pub const BLOCK_LIMIT: usize = 32 << 20;
/// The length, the checksum and the size.
const HEADER: usize = 16;

/// What the frames of a file are.
#[derive(Clone, Copy)]
pub enum Codec {
    /// One Zstandard frame with a checksum. It is only read.
    Zstandard,
    /// The XXH3-64 of all that follows, the size of the rows in four bytes, both little-endian, and one
    /// LZ4 block. These files are written once, read soon and gone in a day, so speed counts most.
    Lz4,
}

/// The block of `rows`, made in `buffer`.
pub fn encode<'a>(rows: &[u8], buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
    buffer.resize(buffer.len().max(HEADER + get_maximum_output_size(rows.len())), 0);
    let length = HEADER + compress_into(rows, &mut buffer[HEADER..])?;
    let block = &mut buffer[..length];
    block[..4].copy_from_slice(&u32::try_from(length - 4)?.to_le_bytes());
    block[12..HEADER].copy_from_slice(&u32::try_from(rows.len())?.to_le_bytes());
    let checksum = xxh3_64(&block[12..]);
    block[4..12].copy_from_slice(&checksum.to_le_bytes());
    Ok(block)
}

/// Reads the blocks of one file.
pub struct BlockReader<'a> {
    file: &'a File,
    /// What errors call the file.
    pub name: &'a str,
    codec: Codec,
    frame: Vec<u8>,
}

impl<'a> BlockReader<'a> {
    pub fn new(file: &'a File, name: &'a str, codec: Codec) -> Self {
        Self { file, name, codec, frame: Vec::new() }
    }

    /// Takes the first block off `unread`, and makes `rows` what it holds.
    pub fn read(&mut self, unread: &mut Range<u64>, rows: &mut Vec<u8>) -> Result<()> {
        let mut length = [0; 4];
        self.file.read_exact_at(&mut length, unread.start)?;
        let length = u32::from_le_bytes(length) as usize;
        ensure!(
            length <= BLOCK_LIMIT && length as u64 + 4 <= unread.end - unread.start,
            "bad length"
        );
        self.frame.resize(length, 0);
        self.file.read_exact_at(&mut self.frame, unread.start + 4)?;
        unread.start += 4 + length as u64;

        // A merge holds a block of every run, so none gets more memory than it needs.
        let mut resize = |size: Option<u64>| {
            let size =
                size.filter(|size| *size <= BLOCK_LIMIT as u64).context("bad frame")? as usize;
            rows.reserve_exact(size.saturating_sub(rows.len()));
            rows.resize(size, 0);
            anyhow::Ok(())
        };
        let size = match self.codec {
            Codec::Zstandard => {
                resize(zstd::zstd_safe::get_frame_content_size(&self.frame).ok().flatten())?;
                zstd::bulk::decompress_to_buffer(&self.frame, rows)?
            }
            Codec::Lz4 => {
                let (checksum, rest) = self.frame.split_first_chunk().context("bad frame")?;
                ensure!(xxh3_64(rest) == u64::from_le_bytes(*checksum), "bad checksum");
                let (size, compressed) = rest.split_first_chunk().context("bad frame")?;
                resize(Some(u32::from_le_bytes(*size).into()))?;
                decompress_into(compressed, rows)?
            }
        };
        ensure!(size == rows.len(), "bad frame");
        Ok(())
    }
}
