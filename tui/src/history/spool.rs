//! The temporary file that takes the blocks of a long capture.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, PoisonError};

/// It has no name, so the system removes it however the process ends.
#[derive(Debug)]
pub(super) struct Spool {
    file: Arc<Mutex<File>>,
    length: u64,
}

/// Octets in the spool.
#[derive(Debug, Clone)]
pub(super) struct Extent {
    file: Arc<Mutex<File>>,
    offset: u64,
    length: usize,
}

impl Spool {
    pub fn new(file: File) -> Self {
        Self { file: Arc::new(Mutex::new(file)), length: 0 }
    }

    pub fn append(&mut self, octets: &[u8]) -> io::Result<Extent> {
        let extent =
            Extent { file: Arc::clone(&self.file), offset: self.length, length: octets.len() };
        extent.access(|file| file.write_all(octets))?;
        self.length += octets.len() as u64;
        Ok(extent)
    }
}

impl Extent {
    pub fn read(&self) -> io::Result<Vec<u8>> {
        let mut octets = vec![0; self.length];
        self.access(|file| file.read_exact(&mut octets))?;
        Ok(octets)
    }

    fn access(&self, transfer: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.offset))?;
        transfer(&mut file)
    }
}
