//! Gives a blocking reader a timeout.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use crate::source::{BATCH_INTERVAL, BLOCK};

const TIMEOUT: Duration = Duration::from_millis(50);
/// At most 8 MiB: a third of a second of samples at 24 MS/s.
const QUEUED_BLOCKS: usize = 128;

type Block = io::Result<Vec<u8>>;

pub(super) struct Pipe {
    blocks: Receiver<Block>,
    current: Cursor<Vec<u8>>,
    pace: Pace,
}

/// Tells a trickle of small blocks from a flood.
struct Pace {
    since: Instant,
    blocks: u32,
    is_trickle: bool,
}

impl Pace {
    /// Whether the queue would stay far from full during a [`BATCH_INTERVAL`].
    fn is_trickle(&mut self) -> bool {
        let elapsed = self.since.elapsed();
        if elapsed >= BATCH_INTERVAL {
            self.is_trickle = BATCH_INTERVAL * self.blocks < elapsed * (QUEUED_BLOCKS as u32 / 4);
            (self.since, self.blocks) = (Instant::now(), 0);
        }
        self.is_trickle
    }
}

impl Pipe {
    pub fn spawn<R: Read>(
        open: impl FnOnce() -> io::Result<R> + Send + 'static,
    ) -> io::Result<Self> {
        let (sender, blocks) = mpsc::sync_channel(QUEUED_BLOCKS);
        thread::Builder::new().name("pipe".into()).spawn(move || {
            if let Err(error) = open().and_then(|reader| forward(reader, &sender)) {
                // If nobody listens any more, nobody needs the error.
                let _ = sender.send(Err(error));
            }
        })?;
        let current = Cursor::default();
        let pace = Pace { since: Instant::now(), blocks: 0, is_trickle: false };
        Ok(Self { blocks, current, pace })
    }

    fn next_block(&mut self) -> Result<Block, RecvTimeoutError> {
        let block = self.blocks.try_recv().or_else(|_| {
            if self.pace.is_trickle() {
                thread::sleep(BATCH_INTERVAL);
            }
            self.blocks.recv_timeout(TIMEOUT)
        })?;
        self.pace.blocks = self.pace.blocks.saturating_add(1);
        Ok(block)
    }
}

fn forward(mut reader: impl Read, sender: &SyncSender<Block>) -> io::Result<()> {
    let mut block = vec![0; BLOCK];
    loop {
        match reader.read(&mut block) {
            Ok(0) => return Ok(()),
            Ok(count) if sender.send(Ok(block[..count].to_vec())).is_err() => return Ok(()),
            Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
            _ => {}
        }
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            self.current = match self.next_block() {
                Ok(block) => Cursor::new(block?),
                Err(RecvTimeoutError::Timeout) => return Err(io::ErrorKind::WouldBlock.into()),
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
            };
        }
        self.current.read(buffer)
    }
}
