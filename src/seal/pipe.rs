//! Joins a stream to work on another thread, through a short queue of large blocks.
//!
//! The end of a stream is a message of its own. A side that merely goes away is an error to the
//! other, so a stream that was abandoned can never pass for a whole one.

use std::io::{self, BufRead, Read, Write};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result, anyhow};
use crossbeam_channel::{Receiver, Sender, bounded};

use crate::support::error::SharedError;
use crate::support::package::PackageReader;

pub const BLOCK: usize = 512 << 10;
const QUEUED_BLOCKS: usize = 4;

enum Message {
    Block(Vec<u8>),
    /// The blocks that follow are of the member of this name.
    Member(String),
    End,
}

fn pipe() -> (PipeWriter, PipeReader) {
    let (queue, messages) = bounded(QUEUED_BLOCKS);
    let writer_end = PipeWriter { queue, block: Vec::new() };
    let reader_end = PipeReader { messages, block: Vec::new(), at: 0, boundary: None };
    (writer_end, reader_end)
}

pub fn abandoned() -> io::Error {
    io::Error::new(io::ErrorKind::BrokenPipe, "the stream was abandoned before its end")
}

/// Moves what fits of `bytes` into a block, and returns how much that was.
pub fn fill(block: &mut Vec<u8>, bytes: &[u8]) -> usize {
    let room = BLOCK - block.len();
    let taken = bytes.len().min(room);
    block.reserve_exact(room);
    block.extend_from_slice(&bytes[..taken]);
    taken
}

/// As `io::copy`, in whole blocks and without a buffer between.
pub fn pump(from: &mut impl BufRead, to: &mut impl Write) -> io::Result<()> {
    loop {
        let block = from.fill_buf()?;
        if block.is_empty() {
            return Ok(());
        }
        to.write_all(block)?;
        let length = block.len();
        from.consume(length);
    }
}

/// The end of a pipe between threads that is written to.
pub struct PipeWriter {
    queue: Sender<Message>,
    block: Vec<u8>,
}

impl PipeWriter {
    /// Ends the bytes of one member of a package, and begins those of the next.
    pub fn begin_member(&mut self, name: String) -> io::Result<()> {
        self.flush()?;
        self.send(Message::Member(name))
    }

    fn close(mut self) -> io::Result<()> {
        self.flush()?;
        self.send(Message::End)
    }

    fn send(&self, message: Message) -> io::Result<()> {
        self.queue.send(message).map_err(|_| abandoned())
    }
}

impl Write for PipeWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.block.len() == BLOCK {
            self.flush()?;
        }
        Ok(fill(&mut self.block, bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        let block = std::mem::take(&mut self.block);
        self.send(Message::Block(block))
    }
}

/// The end of a pipe that is read from. It ends cleanly only if its writer has finished.
pub struct PipeReader {
    messages: Receiver<Message>,
    block: Vec<u8>,
    at: usize,
    /// What has ended the bytes that are being read, if anything has.
    boundary: Option<Message>,
}

impl PipeReader {
    fn next_member(&mut self) -> io::Result<Option<String>> {
        pump(self, &mut io::sink())?;
        match self.boundary.take_if(|it| matches!(it, Message::Member(_))) {
            Some(Message::Member(name)) => Ok(Some(name)),
            _ => Ok(None),
        }
    }

    /// Hands `read` at `most` so many bytes, which another thread writes to `tap` on their way.
    pub fn tapped<T>(
        &mut self,
        mut most: u64,
        tap: &mut (impl Write + Send),
        read: impl FnOnce(PipeReader) -> Result<T>,
    ) -> Result<T> {
        let (mut writer_end, reader_end) = pipe();
        let relay = move || {
            while most > 0 && !self.fill_buf()?.is_empty() {
                let length = most.min((self.block.len() - self.at) as u64) as usize;
                writer_end.block = if length == self.block.len() {
                    std::mem::take(&mut self.block)
                } else {
                    self.at += length;
                    self.block[self.at - length..self.at].to_vec()
                };
                most -= length as u64;
                tap.write_all(&writer_end.block)?;
                writer_end.flush()?;
            }
            writer_end.close()
        };
        // If the relay fails, it abandons the pipe, which fails `read`.
        thread::scope(|scope| {
            thread::Builder::new().name("checksum".into()).spawn_scoped(scope, relay)?;
            read(reader_end)
        })
    }
}

impl BufRead for PipeReader {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.at == self.block.len() && self.boundary.is_none() {
            match self.messages.recv().map_err(|_| abandoned())? {
                Message::Block(block) => {
                    self.block = block;
                    self.at = 0;
                }
                boundary => self.boundary = Some(boundary),
            }
        }
        Ok(&self.block[self.at..])
    }

    fn consume(&mut self, amount: usize) {
        self.at += amount;
    }
}

impl Read for PipeReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

/// One end of a pipe, and the thread at the other. Dropping it ends that thread.
pub struct Background<End, T> {
    end: Option<End>,
    thread: Option<JoinHandle<Result<T>>>,
    /// Kept, so that every call after a failure gives the same reason.
    failure: Option<SharedError>,
}

impl<End, T: Send + 'static> Background<End, T> {
    fn spawn(end: End, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<Self> {
        let thread = thread::Builder::new()
            .name("openpgp".into())
            .spawn(work)
            .context("cannot start a thread")?;
        Ok(Self { end: Some(end), thread: Some(thread), failure: None })
    }

    fn join(&mut self) -> Result<T, SharedError> {
        self.end = None;
        let Some(thread) = self.thread.take() else {
            return Err(self.failure.clone().unwrap_or_else(|| anyhow!(abandoned()).into()));
        };
        let result = thread.join().unwrap_or_else(|_| Err(anyhow!("an OpenPGP thread panicked")));
        result.map_err(|error| self.failure.insert(error.into()).clone())
    }

    /// A broken pipe only says that the thread has stopped. The thread knows why.
    fn through<R>(&mut self, call: impl FnOnce(&mut End) -> io::Result<R>) -> io::Result<R> {
        let outcome = self.end.as_mut().ok_or_else(abandoned).and_then(call);
        outcome.map_err(|error| self.join().err().map_or(error, io::Error::from))
    }
}

impl<T: Send + 'static> Background<PipeWriter, T> {
    /// A writer whose bytes `work` reads on another thread.
    pub fn writer(work: impl FnOnce(PipeReader) -> Result<T> + Send + 'static) -> Result<Self> {
        let (writer_end, reader_end) = pipe();
        Self::spawn(writer_end, move || work(reader_end))
    }

    /// Ends the stream, waits for the thread, and gives its result.
    pub fn finish(mut self) -> Result<T> {
        // Closing fails only if the thread has stopped, and joining it says why.
        let _ = self.end.take().map(PipeWriter::close);
        Ok(self.join()?)
    }
}

impl Background<PipeReader, ()> {
    /// A reader of what `work` writes on another thread. It ends only if `work` succeeds.
    pub fn reader(
        work: impl FnOnce(&mut PipeWriter) -> Result<()> + Send + 'static,
    ) -> Result<Self> {
        let (mut writer_end, reader_end) = pipe();
        Self::spawn(reader_end, move || {
            work(&mut writer_end)?;
            Ok(writer_end.close()?)
        })
    }
}

impl<T: Send + 'static> Write for Background<PipeWriter, T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.through(|writer_end| writer_end.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.through(PipeWriter::flush)
    }
}

impl Read for Background<PipeReader, ()> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.through(|reader_end| reader_end.read(buffer))
    }
}

impl PackageReader for Background<PipeReader, ()> {
    fn next_member(&mut self) -> Result<Option<String>> {
        Ok(self.through(PipeReader::next_member)?)
    }

    fn declare_files(&mut self, _names: &[String]) {}
}

impl<End, T> Drop for Background<End, T> {
    fn drop(&mut self) {
        self.end = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
