//! Writes pcapng that reads back as the same taps, packets and holes.

use std::io::{self, Write};

use profilens_units::Nanos;

use super::block::{self, Builder, flag, option};
use super::comment::{self, Annotations};
use super::payload::{LINK_PROFIBUS, LONGEST_PACKET};
use crate::event::{CharacterError, ClockKind, HoleCause, Packet, PortRead, TapId, TapInfo};

const NANOSECONDS: u8 = 9;
/// One for each octet of the longest frame, which still fits into a comment.
const MOST_READS: usize = 255;
const APPLICATION: &str = concat!("Profilens ", env!("CARGO_PKG_VERSION"));

/// One frame, or one stretch of damaged octets, to be written.
#[derive(Debug, Clone, Copy, Default)]
pub struct Record<'a> {
    /// The tap that heard it.
    pub tap: TapId,
    /// The frame as it was on the wire.
    pub octets: &'a [u8],
    /// In ascending order of offset.
    pub errors: &'a [CharacterError],
    /// Marks the edge that the tap's [`TapInfo::stamp`] names.
    pub time: Option<Nanos>,
    /// How far `time` may be off.
    pub uncertainty: Nanos,
    /// What else is known of the frame.
    pub packet: Packet,
}

/// Marks the end of one file of a recording, so that the next file can continue without a hole.
#[derive(Debug, Clone, Copy)]
pub struct Seam(u64);

struct Tap {
    info: TapInfo,
    interface: u32,
    /// Holes wait for the tap's next packet, which carries them.
    holes: Vec<HoleCause>,
}

/// Writes a pcapng file of link type 257, each block in one write.
///
/// It does no buffering of its own.
pub struct PcapngWriter<W> {
    out: W,
    taps: Vec<Tap>,
    interfaces: u32,
    timestamp: u64,
    written: u64,
    block: Vec<u8>,
    annotations: Annotations,
    comment: String,
}

impl<W: Write> PcapngWriter<W> {
    /// Begins a file by writing its section header.
    pub fn new(out: W) -> io::Result<Self> {
        Self::following(out, None)
    }

    /// The mark by which a later file can say that it goes on from here. `None` without times.
    pub fn seam(&self) -> Option<Seam> {
        (self.timestamp > 0).then_some(Seam(self.timestamp))
    }

    /// A file that leaves no hole when it is read right after the one that gave `seam`.
    pub fn following(mut out: W, seam: Option<Seam>) -> io::Result<Self> {
        const VERSION_1_0: u32 = 1;
        const UNKNOWN_LENGTH: u32 = u32::MAX;
        let mut buffer = Vec::new();
        let words = [block::BYTE_ORDER_MAGIC, VERSION_1_0, UNKNOWN_LENGTH, UNKNOWN_LENGTH];
        let mut section = Builder::new(&mut buffer, block::SECTION, &words);
        section.option(option::SHB_APPLICATION, APPLICATION.as_bytes());
        if let Some(Seam(timestamp)) = seam {
            section.option(option::COMMENT, comment::write_section(timestamp).as_bytes());
        }
        out.write_all(section.finish())?;
        Ok(Self {
            out,
            taps: Vec::new(),
            interfaces: 0,
            timestamp: 0,
            written: buffer.len() as u64,
            block: buffer,
            annotations: Annotations::default(),
            comment: String::new(),
        })
    }

    /// Describes a tap before its first packet, and again when the description changes.
    pub fn tap(&mut self, id: TapId, info: &TapInfo) -> io::Result<()> {
        // A reader numbers the taps as they come, so those before this one need their places kept.
        for earlier in self.taps.len()..id.index() {
            self.tap(TapId(earlier as u8), &TapInfo::default())?;
        }
        let replaces = match self.taps.get_mut(id.index()) {
            Some(tap) if tap.info == *info => return Ok(()),
            Some(tap) => {
                tap.info = info.clone();
                Some(std::mem::replace(&mut tap.interface, self.interfaces))
            }
            None => {
                self.taps.push(Tap {
                    info: info.clone(),
                    interface: self.interfaces,
                    holes: Vec::new(),
                });
                None
            }
        };
        self.interfaces += 1;
        let words = [LINK_PROFIBUS.into(), LONGEST_PACKET];
        let mut block = Builder::new(&mut self.block, block::INTERFACE, &words);
        if let Some(name) = &info.name {
            block.option(option::IF_NAME, name.as_bytes());
        }
        if let Some(coding) = info.coding {
            let rate = u64::from(coding.rate.per_second());
            block.option(option::IF_SPEED, &rate.to_le_bytes());
        }
        block.option(option::IF_RESOLUTION, &[NANOSECONDS]);
        block.option(option::COMMENT, comment::write_tap(info, replaces).as_bytes());
        block.finish();
        self.write_block()
    }

    /// Writes one record. Fails if its tap has not been described.
    pub fn packet(&mut self, record: &Record<'_>) -> io::Result<()> {
        self.packet_with_reads(record, &[])
    }

    /// Like [`Self::packet`], and keeps the reads of a serial port that began in the frame.
    pub fn packet_with_reads(&mut self, record: &Record<'_>, reads: &[PortRead]) -> io::Result<()> {
        let invalid = |reason| io::Error::new(io::ErrorKind::InvalidInput, reason);
        let tap = self.taps.get_mut(record.tap.index());
        let tap = tap.ok_or_else(|| invalid("a packet came before the description of its tap"))?;
        let length = u32::try_from(record.octets.len()).ok();
        let length = length
            .filter(|&length| length <= LONGEST_PACKET)
            .ok_or_else(|| invalid("a packet is longer than pcapng readers allow"))?;

        let stamp = record.time.and_then(|time| u64::try_from(time.0).ok());
        self.timestamp = stamp.unwrap_or(self.timestamp);
        let is_time_plain = match tap.info.clock.kind {
            ClockKind::Untimed => record.time.is_none(),
            _ => stamp.is_some(),
        };
        let is_unusual = record.time.is_some() && record.uncertainty != tap.info.clock.uncertainty;
        let annotations = &mut self.annotations;
        annotations.clear();
        annotations.holes.append(&mut tap.holes);
        annotations.errors.extend(record.errors);
        if let Some(start) = record.time {
            let relative = |read: &PortRead| PortRead { time: read.time - start, ..*read };
            annotations.reads.extend(reads.iter().take(MOST_READS).map(relative));
        }
        annotations.time = (!is_time_plain).then_some(record.time);
        annotations.uncertainty = is_unusual.then_some(record.uncertainty);
        annotations.packet = record.packet;
        annotations.write(&mut self.comment);

        let [high, low] = halves(self.timestamp);
        let original = length.saturating_add(record.packet.missing);
        let words = [tap.interface, high, low, length, original];
        let mut block = Builder::new(&mut self.block, block::PACKET, &words);
        block.data(record.octets);
        if !record.errors.is_empty() {
            block.option(option::EPB_FLAGS, &flag::SYMBOL_ERROR.to_le_bytes());
        } else if record.packet.damaged {
            block.option(option::EPB_FLAGS, &flag::CHECKSUM_ERROR.to_le_bytes());
        }
        if annotations
            .holes
            .iter()
            .any(|hole| !matches!(hole, HoleCause::Paused | HoleCause::Skipped))
        {
            // How many were lost is not known, only that some were.
            block.option(option::EPB_DROP_COUNT, &1u64.to_le_bytes());
        }
        if !self.comment.is_empty() {
            block.option(option::COMMENT, self.comment.as_bytes());
        }
        block.finish();
        self.write_block()
    }

    /// Marks that traffic may have passed unheard before the tap's next packet.
    pub fn hole(&mut self, id: TapId, cause: HoleCause) -> io::Result<()> {
        const WAITING_LIMIT: usize = 64;
        let Some(tap) = self.taps.get_mut(id.index()) else {
            return Ok(());
        };
        tap.holes.push(cause);
        if tap.holes.len() == WAITING_LIMIT {
            self.write_holes(id.index())?;
        }
        Ok(())
    }

    /// The size of the file so far.
    pub fn written(&self) -> u64 {
        self.written
    }

    /// Flushes the underlying writer.
    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    /// Writes the holes that no packet followed, and flushes.
    pub fn finish(mut self) -> io::Result<W> {
        // libpcap refuses a file without an interface.
        if self.taps.is_empty() {
            self.tap(TapId(0), &TapInfo::default())?;
        }
        for at in 0..self.taps.len() {
            self.write_holes(at)?;
        }
        self.flush()?;
        Ok(self.out)
    }

    fn write_holes(&mut self, at: usize) -> io::Result<()> {
        let tap = &mut self.taps[at];
        if tap.holes.is_empty() {
            return Ok(());
        }
        self.annotations.clear();
        self.annotations.holes.append(&mut tap.holes);
        self.annotations.write(&mut self.comment);
        let [high, low] = halves(self.timestamp);
        let words = [tap.interface, high, low];
        let mut block = Builder::new(&mut self.block, block::STATISTICS, &words);
        block.option(option::COMMENT, self.comment.as_bytes());
        block.finish();
        self.write_block()
    }

    fn write_block(&mut self) -> io::Result<()> {
        self.written += self.block.len() as u64;
        self.out.write_all(&self.block)
    }
}

fn halves(timestamp: u64) -> [u32; 2] {
    [(timestamp >> 32) as u32, timestamp as u32]
}
