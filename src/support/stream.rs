//! Where a document's text goes.

use std::io::{self, Write};

/// Takes a document's text.
pub trait Destination: Write + Send {
    /// Tells the length of the text before its first byte. A tar header needs that.
    fn announce(&mut self, _bytes: u64) -> io::Result<()> {
        Ok(())
    }
}

impl Destination for io::Sink {}
