//! Deflate on several threads, as pigz does it.
//!
//! Each block is compressed alone and ends in a sync flush, on a byte boundary. Joined in order
//! and closed with an empty final block, they are one ordinary deflate stream.

use std::io::{self, Write};
use std::thread::{Builder, Scope};

use crossbeam_channel::{Receiver, Sender, bounded};
use flate2::{Compress, Compression, FlushCompress};

use super::pipe::{self, BLOCK, abandoned};
use crate::support::expansion;

/// Level 2 gives nine tenths of the compression of level 6, in two fifths of the time.
const LEVEL: u32 = 2;
const EMPTY_BLOCK: [u8; 5] = [0x00, 0x00, 0x00, 0xff, 0xff];
const FINAL_BLOCK: [u8; 2] = [0x03, 0x00];

type Deflated = io::Result<Vec<u8>>;

/// Starts the workers, which end when the [`Input`] is gone.
pub fn start<'s>(scope: &'s Scope<'s, '_>, threads: usize) -> io::Result<(Input, Output)> {
    let (jobs, queue) = bounded::<(Vec<u8>, Sender<Deflated>)>(threads);
    let (order, results) = bounded(2 * threads + 2);
    for _ in 0..threads {
        let queue = queue.clone();
        Builder::new().name("compressor".into()).spawn_scoped(scope, move || {
            let mut compressor = Compress::new(Compression::new(LEVEL), false);
            for (block, result) in queue {
                // Nobody waits for the result once the output has failed.
                let _ = result.send(deflate(&mut compressor, &block));
            }
        })?;
    }
    Ok((Input { jobs, order, block: Vec::new() }, Output { results }))
}

fn deflate(compressor: &mut Compress, block: &[u8]) -> Deflated {
    compressor.reset();
    let mut deflated = Vec::new();
    loop {
        deflated.reserve(block.len() / 2 + 1024);
        let rest = &block[compressor.total_in() as usize..];
        compressor.compress_vec(rest, &mut deflated, FlushCompress::Sync)?;
        // Only room to spare shows that the flush is complete.
        if compressor.total_in() == block.len() as u64 && deflated.len() < deflated.capacity() {
            // Text that shrinks more than this would break our own reader's limit on expansion.
            while deflated.len() as u64 * expansion::RATIO < block.len() as u64 {
                deflated.extend_from_slice(&EMPTY_BLOCK);
            }
            return Ok(deflated);
        }
    }
}

/// The end of the compressors that takes text.
pub struct Input {
    jobs: Sender<(Vec<u8>, Sender<Deflated>)>,
    order: Sender<Receiver<Deflated>>,
    block: Vec<u8>,
}

impl Input {
    pub fn finish(mut self) -> io::Result<()> {
        self.flush()?;
        self.next_in_order()?.send(Ok(FINAL_BLOCK.into())).map_err(|_| abandoned())
    }

    /// Reserves the next place in the output. Waits while the output is behind.
    fn next_in_order(&self) -> io::Result<Sender<Deflated>> {
        let (result, place) = bounded(1);
        self.order.send(place).map_err(|_| abandoned())?;
        Ok(result)
    }
}

impl Write for Input {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.block.len() == BLOCK {
            self.flush()?;
        }
        Ok(pipe::fill(&mut self.block, bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        let result = self.next_in_order()?;
        self.jobs.send((std::mem::take(&mut self.block), result)).map_err(|_| abandoned())
    }
}

/// The end of the compressors that gives their blocks, in order.
pub struct Output {
    results: Receiver<Receiver<Deflated>>,
}

impl Output {
    pub fn write_to(self, sink: &mut impl Write) -> io::Result<()> {
        for place in self.results {
            sink.write_all(&place.recv().map_err(|_| abandoned())??)?;
        }
        Ok(())
    }
}
