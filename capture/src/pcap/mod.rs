//! pcap and pcapng.
//!
//! Both are parsed here and not by a crate, so that a packet costs no allocation and reading can
//! go on behind a damaged record.

mod block;
mod classic;
mod comment;
mod interface;
mod lines;
mod ng;
mod writer;

use profilens_units::Nanos;

use crate::detect::{Detection, Head, found};
use crate::error::Refusal;
use crate::event::{Sink, Warnings, inform, warn};
use crate::stream::{Parser, Window};
use crate::{Chunk, Clock, ClockKind, Event, Flow, Options, TapId, Timing, frames};
pub use writer::{PcapngWriter, Record, Seam};

const LINK_PROFIBUS: u16 = 257;
/// The longest packet that libpcap allows.
const LONGEST_PACKET: u32 = 256 * 1024;

pub(crate) fn has_signature(head: &[u8]) -> bool {
    classic::Magic::of(head).is_some() || block::section_order(head).is_some()
}

pub(crate) fn parser_for(head: Head<'_>, options: &Options) -> Detection {
    if classic::Magic::of(head.data).is_none() {
        let every_interface = Options::default();
        let mut scout = ng::Pcapng::new(&every_interface, Survey::default());
        let survey = Survey::of(head, &mut scout)?;
        if survey.is_empty() && !head.is_final() {
            return Ok(None);
        }
        scout.check_channels(options)?;
        return found(ng::Pcapng::new(options, survey));
    }
    if head.data.len() < classic::FILE_HEADER && !head.is_final() {
        return Ok(None);
    }
    let mut scout = classic::Pcap::new(head.data, options, &Survey::default())?;
    let survey = Survey::of(head, &mut scout)?;
    if survey.is_empty() && !head.is_final() {
        return Ok(None);
    }
    found(classic::Pcap::new(head.data, options, &survey)?)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    #[inline]
    fn u16(self, data: &[u8], at: usize) -> Option<u16> {
        let octets = *data.get(at..)?.first_chunk()?;
        Some(match self {
            Self::Little => u16::from_le_bytes(octets),
            Self::Big => u16::from_be_bytes(octets),
        })
    }

    #[inline]
    fn u32(self, data: &[u8], at: usize) -> Option<u32> {
        let octets = *data.get(at..)?.first_chunk()?;
        Some(match self {
            Self::Little => u32::from_le_bytes(octets),
            Self::Big => u32::from_be_bytes(octets),
        })
    }

    fn u64(self, data: &[u8]) -> Option<u64> {
        let octets = *data.first_chunk()?;
        Some(match self {
            Self::Little => u64::from_le_bytes(octets),
            Self::Big => u64::from_be_bytes(octets),
        })
    }
}

/// What the packets of an interface are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Payload {
    Frames,
    /// Frames under a user link type, which is how they get into Wireshark.
    RelabelledFrames,
    /// Whatever each read from a serial port returned.
    SerialChunks,
}

impl Payload {
    fn of(link: u16, resolution: Nanos, survey: &Survey, tap: usize) -> Result<Self, Refusal> {
        let link_name = match link {
            LINK_PROFIBUS => return Ok(Self::Frames),
            147..=162 if resolution == Nanos(1) && survey.has_only_frames(tap) => {
                return Ok(Self::RelabelledFrames);
            }
            147..=162 => return Ok(Self::SerialChunks),
            1 => " (Ethernet, so perhaps PROFINET)",
            113 | 276 => " (Linux network interfaces)",
            189 | 220 | 249 => " (USB)",
            227 => " (CAN)",
            _ => "",
        };
        Err(Refusal::new(format!(
            "not a PROFIBUS capture: its link type is {link}{link_name}, and not 257 or 147"
        )))
    }

    fn clock(self, resolution: Nanos, survey: &Survey) -> Clock {
        let (kind, uncertainty) = match self {
            Self::SerialChunks => (ClockKind::Host, Clock::HOST_UNCERTAINTY.max(resolution)),
            Self::Frames | Self::RelabelledFrames => (ClockKind::Resolution, resolution),
        };
        Clock { kind, uncertainty, is_wall_clock: survey.is_wall_clock }
    }

    fn explain(self, sink: Sink<'_>) {
        if self == Self::RelabelledFrames {
            let text = "every packet is one frame with a nanosecond time, so the times are \
                        taken as exact; if a serial port gave them, add --accuracy 20ms";
            inform(sink, text);
        }
    }
}

/// What a file's first packets show that its headers do not say.
#[derive(Debug, Default)]
struct Survey {
    /// For each tap: the packets examined, and how many of them were exactly one frame.
    counts: [(u8, u8); TapId::LIMIT],
    is_wall_clock: bool,
}

impl Survey {
    const PACKETS: u8 = 16;
    /// No capture is older than this, so earlier times count from something else.
    const YEAR_1990: Nanos = Nanos::from_secs(631_152_000);

    fn of(head: Head<'_>, scout: &mut dyn Parser) -> Result<Self, Refusal> {
        let mut survey = Self::default();
        let window = Window {
            data: head.data,
            offset: 0,
            flow: if head.is_whole { Flow::End } else { Flow::More },
        };
        scout.parse(window, &mut |event| {
            if let Event::Octets(chunk) = event {
                survey.count(chunk);
            }
        })?;
        Ok(survey)
    }

    fn count(&mut self, chunk: Chunk<'_>) {
        let (examined, whole) = &mut self.counts[chunk.tap.index()];
        if *examined < Self::PACKETS {
            *examined += 1;
            *whole += u8::from(frames::length(chunk.octets) == Some(chunk.octets.len()));
            self.is_wall_clock |=
                matches!(chunk.timing, Timing::Stamped { time, .. } if time > Self::YEAR_1990);
        }
    }

    fn is_empty(&self) -> bool {
        self.counts.iter().all(|&(examined, _)| examined == 0)
    }

    fn has_only_frames(&self, tap: usize) -> bool {
        let counts = self.counts.get(tap);
        counts.is_some_and(|&(examined, whole)| examined > 0 && whole == examined)
    }
}

/// Keeps track of a stretch of the file that cannot be read.
#[derive(Debug, Default)]
struct Damage {
    since: Option<u64>,
    warnings: Warnings,
}

impl Damage {
    /// Reports the stretch, now that a good record has been found at `offset`.
    fn ends(&mut self, offset: u64, sink: Sink<'_>) {
        if let Some(since) = self.since.take() {
            let text = format_args!("damaged from octet {since} to {offset}, which was skipped");
            self.warnings.give(sink, text);
        }
    }

    /// Reports what is left over at the end of the file.
    fn finish(&mut self, rest: Window<'_>, sink: Sink<'_>) {
        let text = match self.since.take() {
            Some(since) => format!("cut short or damaged from octet {since} to the end"),
            None if rest.data.is_empty() => return,
            None => format!("cut short inside the record at octet {}", rest.offset),
        };
        warn(sink, format_args!("{text}; all before it was read"));
    }
}
