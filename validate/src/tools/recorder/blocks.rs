//! Buffers pcapng blocks, and leaves none half written when the disk is full.

use std::fs::File;
use std::io::{self, Write};

const BUFFER: usize = 64 * 1024;

pub(super) enum Destination {
    File(File),
    StandardOutput,
}

/// Takes each write for one block.
pub(super) struct Blocks {
    destination: Destination,
    buffer: Vec<u8>,
    /// Where the blocks in `buffer` will end in the file.
    ends: Vec<u64>,
    flushed: u64,
}

impl Blocks {
    pub fn new(destination: Destination) -> Self {
        Self { destination, buffer: Vec::with_capacity(BUFFER), ends: Vec::new(), flushed: 0 }
    }

    fn cut_to_whole_blocks(&self, file: &File) -> io::Result<()> {
        let length = file.metadata()?.len();
        let whole = self.ends.iter().rfind(|&&end| end <= length);
        file.set_len(whole.copied().unwrap_or(self.flushed))
    }
}

impl Write for Blocks {
    fn write(&mut self, block: &[u8]) -> io::Result<usize> {
        if self.buffer.len() + block.len() > BUFFER {
            self.flush()?;
        }
        self.buffer.extend_from_slice(block);
        self.ends.push(self.flushed + self.buffer.len() as u64);
        Ok(block.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let outcome = match &self.destination {
            Destination::File(file) => { file }.write_all(&self.buffer).inspect_err(|_| {
                // A device cannot be cut, and the first error is the one to tell.
                let _ = self.cut_to_whole_blocks(file);
            }),
            Destination::StandardOutput => {
                let mut out = io::stdout().lock();
                out.write_all(&self.buffer).and_then(|()| out.flush())
            }
        };
        self.flushed += self.buffer.len() as u64;
        self.buffer.clear();
        self.ends.clear();
        outcome
    }
}
