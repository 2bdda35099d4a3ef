//! What the packets of a link type hold, and how far their times can be trusted.

use profilens_units::Nanos;

use super::survey::Survey;
use crate::error::Refusal;
use crate::event::{Clock, ClockKind};
use crate::notice::pcap::PcapNote;
use crate::sink::{Sink, inform};

pub(super) const LINK_PROFIBUS: u16 = 257;
/// The longest packet that libpcap allows.
pub(super) const LONGEST_PACKET: u32 = 256 * 1024;

/// What the packets of an interface are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Payload {
    Frames,
    /// Frames under a user link type, which is how they get into Wireshark.
    RelabelledFrames,
    /// Whatever each read from a serial port returned.
    SerialChunks,
}

impl Payload {
    pub fn of(link: u16, resolution: Nanos, survey: &Survey, tap: usize) -> Result<Self, Refusal> {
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

    pub fn clock(self, resolution: Nanos, survey: &Survey) -> Clock {
        let (kind, uncertainty) = match self {
            Self::SerialChunks => (ClockKind::Host, Clock::HOST_UNCERTAINTY.max(resolution)),
            Self::Frames | Self::RelabelledFrames => (ClockKind::Resolution, resolution),
        };
        Clock { kind, uncertainty, is_wall_clock: survey.is_wall_clock }
    }

    pub fn explain(self, sink: Sink<'_>) {
        if self == Self::RelabelledFrames {
            inform(sink, PcapNote::TimesTakenAsExact);
        }
    }
}
