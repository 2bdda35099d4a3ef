//! Notes about pcap and pcapng files.

use std::fmt;

use profilens_units::{BitRate, Counted};
use serde::Serialize;

use crate::hint::Hint;

/// How a pcap or pcapng file was read.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PcapNote {
    /// Frames under a user link type are trusted to have exact times.
    TimesTakenAsExact,
    /// The program that wrote the file is known to take its times from a serial port's reads.
    StampedByComputer {
        /// The program's name.
        writer: String,
    },
    /// An interface has another link type.
    ForeignInterface {
        /// Counted from 0 in its section.
        interface: usize,
    },
    /// The user's bit rate is used, although the file states another.
    BitRateOverruled {
        /// The file's rate.
        stated: BitRate,
        /// The user's rate.
        given: BitRate,
    },
    /// The file's statistics count packets that were dropped at an unknown place.
    PacketsDropped {
        /// How many.
        count: u64,
    },
}

impl fmt::Display for PcapNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TimesTakenAsExact => write!(
                f,
                "every packet is one frame with a nanosecond time, so the times are taken as \
                 exact; if a serial port gave them, add {} 20ms",
                Hint::Accuracy
            ),
            Self::StampedByComputer { writer } => write!(
                f,
                "{writer} stamps frames with a computer's clock, so the times cannot show single bits"
            ),
            Self::ForeignInterface { interface } => {
                write!(f, "interface {interface} is not PROFIBUS and was skipped")
            }
            Self::BitRateOverruled { stated, given } => {
                write!(f, "the capture says {stated}, but {} says {given}", Hint::BitRate)
            }
            Self::PacketsDropped { count } => write!(
                f,
                "the capturing program dropped {} and does not say where, \
                 so a missing frame may be the capture's fault",
                Counted(*count, "packet")
            ),
        }
    }
}

impl PcapNote {
    pub(super) fn hint(&self) -> Option<Hint> {
        match self {
            Self::TimesTakenAsExact => Some(Hint::Accuracy),
            Self::BitRateOverruled { .. } => Some(Hint::BitRate),
            _ => None,
        }
    }
}
