//! Writes one binary OpenPGP message: signed, compressed and encrypted.
//!
//! The calling thread hashes for the signature, workers deflate, and one more thread encrypts
//! and writes. Their queues are bounded, so memory does not grow with the message.

use std::io::{self, BufRead, Write};
use std::sync::{Mutex, PoisonError};
use std::thread;

use anyhow::{Result, anyhow};
use sequoia_openpgp::KeyHandle;
use sequoia_openpgp::packet::Tag;
use sequoia_openpgp::serialize::stream::{
    ArbitraryWriter, Encryptor, LiteralWriter, Message, Recipient,
};
use sequoia_openpgp::types::{CompressionAlgorithm, Features, SymmetricAlgorithm};

use super::keys::{RecipientKey, SigningKey};
use super::{deflate, pipe};

/// Beyond this, hashing and encryption set the pace, and more workers only take memory.
const MOST_THREADS: usize = 8;

/// Where a message's signature goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Signature<'a> {
    Inside,
    /// The message has none: the caller signs its bytes. It names the file that it holds.
    Detached(&'a str),
}

/// Signs with one key, and encrypts to each of its recipients.
#[derive(Clone)]
pub struct Sealer {
    pub(super) signing: SigningKey,
    recipients: Vec<RecipientKey>,
    threads: usize,
}

impl Sealer {
    /// `threads` is the number that compress.
    pub fn new(signing: SigningKey, recipients: Vec<RecipientKey>, threads: usize) -> Self {
        Self { signing, recipients, threads: threads.clamp(1, MOST_THREADS) }
    }

    /// Seals all of `text` into `sink`. After an error, what `sink` holds must be discarded.
    pub(super) fn seal(
        &self,
        text: impl BufRead,
        sink: impl Write + Send,
        signature: Signature,
    ) -> Result<()> {
        thread::scope(|scope| {
            let (input, output) = deflate::start(scope, self.threads)?;
            let encrypting = thread::Builder::new()
                .name("encrypter".into())
                .spawn_scoped(scope, || self.encrypt(output, sink))?;
            let signed = self.sign(text, input, signature);
            // A failure downstream, such as a full disk, is the cause of any upstream.
            encrypting.join().map_err(|_| anyhow!("the encrypting thread panicked"))??;
            signed
        })
    }

    fn sign(
        &self,
        mut text: impl BufRead,
        mut input: deflate::Input,
        signature: Signature,
    ) -> Result<()> {
        let mut message = Message::new(&mut input);
        if signature == Signature::Inside {
            message = self.signing.signer(message)?.build()?;
        }
        let mut message = match signature {
            Signature::Inside => LiteralWriter::new(message),
            Signature::Detached(file) => LiteralWriter::new(message).filename(file)?,
        }
        .build()?;
        pipe::pump(&mut text, &mut message)?;
        message.finalize()?;
        Ok(input.finish()?)
    }

    fn encrypt(&self, deflated: deflate::Output, sink: impl Write + Send) -> Result<()> {
        // Whatever a key advertises, GnuPG reads only SEIPDv1.
        let recipients = self.recipients.iter().map(|RecipientKey { key, .. }| {
            Recipient::new(Features::empty().set_seipdv1(), KeyHandle::from(key.keyid()), key)
        });
        let message = Message::new(SyncWriter(Mutex::new(sink)));
        let message =
            Encryptor::for_recipients(message, recipients).symmetric_algo(self.cipher()).build()?;
        let mut message = ArbitraryWriter::new(message, Tag::CompressedData)?;
        message.write_all(&[CompressionAlgorithm::Zip.into()])?;
        deflated.write_to(&mut message)?;
        message.finalize()
    }

    /// The first recipient's best cipher that all list; or AES-128, which RFC 9580 requires.
    fn cipher(&self) -> SymmetricAlgorithm {
        let mut wishes = self.recipients.iter().flat_map(|recipient| &recipient.ciphers).copied();
        wishes
            .find(|cipher| self.recipients.iter().all(|other| other.ciphers.contains(cipher)))
            .unwrap_or(SymmetricAlgorithm::AES128)
    }
}

/// Sequoia wants a writer that is `Sync`, though it never shares it.
struct SyncWriter<W>(Mutex<W>);

impl<W: Write> Write for SyncWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner).flush()
    }
}
