//! The two kinds of encrypted packet that Sequoia does not open, with its ciphers: GnuPG's own OCB
//! packet, and the old one that has no integrity protection.

use std::io::{self, Read};

use anyhow::{Context, Result, ensure};
use sequoia_openpgp::crypto::SessionKey;
use sequoia_openpgp::crypto::symmetric::{BlockCipherMode, Decryptor, UnpaddingMode};
use sequoia_openpgp::parse::Cookie;
use sequoia_openpgp::parse::buffered_reader::Generic;
use sequoia_openpgp::types::{AEADAlgorithm, SymmetricAlgorithm};

const TAG_BYTES: usize = 16;
/// For chunks of 128 MiB, the largest that any GnuPG has written.
const LARGEST_CHUNK_CODE: u8 = 21;

/// The text of a symmetrically encrypted data packet (RFC 4880, section 5.7). Anyone can change it
/// unnoticed, so only a signature over the packet itself can vouch for it.
pub fn open_unprotected<'a>(
    mut body: impl Read + Send + Sync + 'a,
    cipher: SymmetricAlgorithm,
    key: &SessionKey,
) -> Result<Box<dyn Read + Send + Sync + 'a>> {
    // After a random block and two bytes that repeat its end, the cipher starts again.
    let mut prefix = vec![0; cipher.block_size()? + 2];
    body.read_exact(&mut prefix)?;
    let body = Generic::with_cookie(body, None, Cookie::default());
    let mode = BlockCipherMode::CFB;
    let start = Some(&prefix[2..]);
    Ok(Box::new(Decryptor::new(cipher, mode, UnpaddingMode::None, key, start, body)?))
}

/// The text of LibrePGP's OCB encrypted data packet. No chunk is released before its tag has
/// passed, and the text ends only after the final tag has.
pub struct AuthenticatedReader<R> {
    body: R,
    key: SessionKey,
    /// The packet's tag, its version, its cipher, its mode and the size of its chunks.
    header: [u8; 5],
    nonce: Vec<u8>,
    /// Read and not yet opened.
    sealed: Vec<u8>,
    opened: io::Cursor<Vec<u8>>,
    chunks: u64,
    bytes: u64,
    /// Set at the end, or at the first failure, after which nothing more is released.
    outcome: Option<Result<(), &'static str>>,
}

impl<R: Read> AuthenticatedReader<R> {
    pub fn new(mut body: R, cipher: SymmetricAlgorithm, key: SessionKey) -> Result<Self> {
        let mut header = [0xd4, 0, 0, 0, 0];
        body.read_exact(&mut header[1..])?;
        let [_, version, named, mode, chunk] = header;
        ensure!(
            (version, named) == (1, cipher.into())
                && matches!(mode, 1 | 2)
                && chunk <= LARGEST_CHUNK_CODE,
            "its encrypted packet has a header that is not valid"
        );
        let mut nonce = vec![0; AEADAlgorithm::from(mode).nonce_size()?];
        body.read_exact(&mut nonce)?;
        let (sealed, opened) = Default::default();
        Ok(Self { body, key, header, nonce, sealed, opened, chunks: 0, bytes: 0, outcome: None })
    }

    fn open_next_chunk(&mut self) -> Result<()> {
        // Only what follows a chunk tells whether it is the last.
        let wanted = (1 << (self.header[4] + 6)) + 2 * TAG_BYTES;
        let lacking = wanted - self.sealed.len();
        self.body.by_ref().take(lacking as u64).read_to_end(&mut self.sealed)?;
        let length = self.sealed.len().checked_sub(TAG_BYTES).context("no final tag")?;
        let mut text = Vec::new();
        let mut associated = [&self.header[..], &self.chunks.to_be_bytes()].concat();
        match length {
            0 => associated.extend(self.bytes.to_be_bytes()),
            _ => text.resize(length.checked_sub(TAG_BYTES).context("no tag")?, 0),
        }
        let mut nonce = self.nonce.clone();
        for (byte, count) in nonce.iter_mut().rev().zip(self.chunks.to_le_bytes()) {
            *byte ^= count;
        }
        let cipher = self.header[2].into();
        let mode = AEADAlgorithm::from(self.header[3]);
        let mut context = mode.context(cipher, &self.key, &associated, &nonce)?.for_decryption()?;
        context.decrypt_verify(&mut text, &self.sealed[..length.max(TAG_BYTES)])?;
        self.sealed.drain(..length);
        self.chunks += 1;
        self.bytes += text.len() as u64;
        self.opened = io::Cursor::new(text);
        self.outcome = (length == 0).then_some(Ok(()));
        Ok(())
    }
}

impl<R: Read> Read for AuthenticatedReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match (self.opened.read(buffer)?, self.outcome) {
                (0, None) if !buffer.is_empty() => {
                    if self.open_next_chunk().is_err() {
                        self.outcome = Some(Err("its ciphertext fails its authentication tag"));
                    }
                }
                (0, Some(Err(reason))) => return Err(io::Error::other(reason)),
                (length, _) => return Ok(length),
            }
        }
    }
}
