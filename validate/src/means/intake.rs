//! From frames and their reads to a log.

use std::hash::Hash;

use profilens_capture::PortRead;
use profilens_units::{BitRate, Nanos};

use super::log::{Log, LoggedRead};
use super::numbers::CHARACTER_BITS;

/// If the next read brought its octets this many times faster than the wire does, a read was held
/// up after its last octet had come, or is part of a backlog.
const CATCHING_UP: f64 = 4.0;

/// Gaps with equal `K` are taken to have one mean.
pub(crate) struct Intake<K> {
    pub(super) log: Log<K>,
    rate: BitRate,
    origin: Option<Nanos>,
    /// The length of the last frame.
    frame: Option<u8>,
    /// The last read, and how many of its octets belong to frames yet to come.
    read: Option<(PortRead, u64)>,
}

impl<K: Copy + Eq + Hash> Intake<K> {
    pub fn new(rate: BitRate) -> Self {
        Self { log: Log::new(), rate, origin: None, frame: None, read: None }
    }

    /// Takes a frame of `length` octets with the reads that began in it. `kind` is that of the gap
    /// before it, or `None` if something else may lie there.
    pub fn push(&mut self, kind: Option<K>, length: u8, reads: &[PortRead]) {
        if let Some(before) = self.frame.replace(length) {
            self.log.push_gap(kind, before);
        }
        for &next in reads {
            let end = u64::from(next.offset) + u64::from(next.length);
            if let Some((read, end)) = self.read.replace((next, end))
                && end == u64::from(next.offset)
                && kind.is_some()
            {
                self.log_read(read, next, length);
            }
        }
        self.read = self.read.and_then(|(read, end)| Some((read, end.checked_sub(length.into())?)));
    }

    /// `read` ended where `next` begins, in a frame of `length` octets.
    fn log_read(&mut self, read: PortRead, next: PortRead, length: u8) {
        let spacing = self.rate.bits_in(next.time - read.time).0;
        if spacing * CATCHING_UP < f64::from(next.length) * CHARACTER_BITS {
            return;
        }
        let place = match u8::try_from(next.offset) {
            Ok(0) => self.log.gaps.len().checked_sub(1).map(|gap| (gap, 0)),
            Ok(offset) if offset < length => Some((self.log.gaps.len(), length - offset)),
            _ => None,
        };
        if let Some((gap, remaining)) = place {
            let origin = *self.origin.get_or_insert(read.time);
            self.log.reads.push(LoggedRead {
                time: self.rate.bits_in(read.time - origin).0,
                gap: gap as u32,
                remaining,
                size: read.length.try_into().unwrap_or(u16::MAX),
                next_size: next.length.try_into().unwrap_or(u16::MAX),
                blur: None,
            });
        }
    }

    /// How many bits a character seems to take at this rate, and how far that may be off.
    pub fn character(&self) -> Option<(f64, f64)> {
        super::fit::character(&self.log)
    }
}
