//! A sliding buffer over a file or a pipe, with gzip and UTF-16 already undone.

mod layers;
mod pipe;
mod utf16;

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::source::{BLOCK, Flow, Progress};
pub(crate) use utf16::encoding_of as utf16_encoding_of;

pub(crate) struct Input {
    /// Fails with [`io::ErrorKind::WouldBlock`] when a pipe stays silent.
    reader: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    offset: u64,
    /// The octets taken from the file so far, and its size.
    extent: Option<(Arc<AtomicU64>, u64)>,
}

impl Input {
    pub fn file(file: File) -> io::Result<Self> {
        let size = file.metadata()?.len();
        let taken = Arc::<AtomicU64>::default();
        let counted = Counting(file, Arc::clone(&taken));
        Ok(Self::new(layers::peel(counted)?, Some((taken, size))))
    }

    /// Opens and reads the pipe on a thread of its own, since both can block for ever.
    pub fn pipe<R: Read + Send + 'static>(
        open: impl FnOnce() -> io::Result<R> + Send + 'static,
    ) -> io::Result<Self> {
        let pipe = pipe::Pipe::spawn(|| layers::peel(open()?))?;
        Ok(Self::new(Box::new(pipe), None))
    }

    /// A pipe whose octets are taken as they are, even if they look like gzip or UTF-16.
    pub fn plain_pipe(reader: impl Read + Send + 'static) -> io::Result<Self> {
        Ok(Self::new(Box::new(pipe::Pipe::spawn(|| Ok(reader))?), None))
    }

    fn new(reader: Box<dyn Read + Send>, extent: Option<(Arc<AtomicU64>, u64)>) -> Self {
        Self { reader, buffer: Vec::new(), start: 0, end: 0, offset: 0, extent }
    }

    /// What has been read and not yet consumed.
    pub fn data(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Where [`Self::data`] begins in the input.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    pub fn consume(&mut self, count: usize) {
        self.start += count;
        self.offset += count as u64;
    }

    /// Appends one read to [`Self::data`].
    pub fn fill(&mut self) -> io::Result<Flow> {
        // A long remainder is moved only once a fair share has been consumed before it.
        if self.start > (self.end - self.start) / 8 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if self.buffer.len() < self.end + BLOCK {
            self.buffer.resize(self.end + BLOCK, 0);
        }
        match self.reader.read(&mut self.buffer[self.end..][..BLOCK]) {
            Ok(0) => Ok(Flow::End),
            Ok(count) => {
                self.end += count;
                Ok(Flow::More)
            }
            Err(error) => match error.kind() {
                io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted => Ok(Flow::Idle),
                _ => Err(error),
            },
        }
    }

    pub fn progress(&self) -> Option<Progress> {
        let (taken, size) = self.extent.as_ref()?;
        let done = taken.load(Ordering::Relaxed);
        let total = done.max(*size);
        Some(Progress { done, total })
    }
}

struct Counting(File, Arc<AtomicU64>);

impl Read for Counting {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}
